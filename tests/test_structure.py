"""What import-linter does not check of the layout."""

import re
from collections import Counter

from tests.support import ROOT

SOURCE = [
    p for top in ("scorecard", "expectations", "tasks", "flows") for p in (ROOT / top).rglob("*.py")
]


def test_a_class_name_means_one_thing():
    names = Counter(n for p in SOURCE for n in re.findall(r"(?m)^class ([A-Z]\w*)", p.read_text()))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_crowded():
    files = Counter(path.parent for path in SOURCE if path.name != "__init__.py")
    assert [folder for folder, count in files.items() if count > 16] == []
