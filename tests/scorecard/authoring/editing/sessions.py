"""Small binning sessions, and a modeller who edits in one."""

from scorecard.authoring.editing.edits import EditList
from scorecard.authoring.editing.preview import Preview
from scorecard.authoring.editing.saving import spec_digest
from scorecard.authoring.editing.session import BinningSession
from scorecard.samples.split import divide, plan_split
from tests.pipeline import AS_OF, take_in

QUICK = {"tuning": {"search": "none"}, "binning": {"fine_classes": 20}}


def sample_of(workspace, as_of=AS_OF):
    plan, validated = take_in(workspace, as_of)
    rule = plan_split(validated, plan.spec.data, plan.spec.split, as_of)
    return plan, divide(validated, rule), validated.inputs


def session_of(workspace, as_of=AS_OF):
    return BinningSession.of(*sample_of(workspace, as_of))


class Modeller:
    def __init__(self, session, workspace=None):
        self.session = session
        self.edits = EditList(spec=spec_digest(workspace.path) if workspace else "")
        self.preview = Preview.of(session, self.edits)

    def do(self, move, name, *arguments):
        """Make an edit, by way of its link, and return the column as it then is."""
        edits = self.edits.then(move(self.preview.column(name), *arguments))
        self.preview, self.edits = Preview.of(self.session, EditList.read(edits.token)), edits
        return self.preview.column(name)
