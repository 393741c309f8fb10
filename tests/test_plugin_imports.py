"""The plugins that ship use no more of the tracker than a third party's may."""

import ast

import pytest

from tests.public_api import facts
from tests.shared import ROOT

PUBLIC = {"tracker.client", "tracker.messages", "tracker.plugin_api", *facts()}


def internal_imports(source):
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names |= {prefix + alias.name for alias in node.names}
    return {name for name in names - PUBLIC if name.split(".")[0] == "tracker"}


def test_the_shipped_plugins_import_only_the_public_api():
    found = {path.name: internal_imports(path.read_text()) for path in (ROOT / "plugins").rglob("*.py")}
    assert "drop_folder.py" in found
    assert not any(found.values()), found


@pytest.mark.parametrize(
    "source",
    [
        "import tracker.errors",
        "from tracker import formats",
        "from tracker.client.wire import Refusal",
        "def late():\n    from tracker.plugin_api import Config",
    ],
)
def test_each_way_to_reach_inside_is_caught(source):
    assert len(internal_imports(source)) == 1
