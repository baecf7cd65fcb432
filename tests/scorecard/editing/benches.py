"""Small benches, and a modeller who sits at one."""

from scorecard.editing.bench import Bench
from scorecard.editing.edits import EditList
from scorecard.editing.preview import Preview
from scorecard.editing.saving import spec_digest
from scorecard.training.split import divide, plan_split
from tests.pipeline import AS_OF, take_in

QUICK = {"tuning": {"search": "none"}, "binning": {"fine_classes": 20}}


def sides_of(workspace, as_of=AS_OF):
    plan, validated = take_in(workspace, as_of)
    rule = plan_split(validated, plan.spec.data, plan.spec.split, as_of)
    return plan, divide(validated, rule), validated.inputs


def bench_of(workspace, as_of=AS_OF):
    return Bench.of(*sides_of(workspace, as_of))


class Modeller:
    def __init__(self, bench, workspace=None):
        self.bench = bench
        self.edits = EditList(spec=spec_digest(workspace.path) if workspace else "")
        self.preview = Preview.of(bench, self.edits)

    def do(self, move, name, *arguments):
        """Make an edit, by way of its link, and return the column as it then is."""
        edits = self.edits.then(move(self.preview.column(name), *arguments))
        self.preview, self.edits = Preview.of(self.bench, EditList.read(edits.token)), edits
        return self.preview.column(name)
