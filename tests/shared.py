"""Access to the tracking cases and data that are kept beside the checkout, not in it."""

import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A path under ../shared; skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of the project")
    return path


def score(case, lines):
    """[(passed, description)] from the independent scorer."""
    spec = importlib.util.spec_from_file_location("score", shared("score.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.score(case, lines)
