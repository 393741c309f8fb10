"""The package as users install it: into a new environment, away from the checkout, with no kernels cached."""

import os
import subprocess
import sys
import time

import pytest

from tests.shared import ROOT


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=1800, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(folder):
    """By way of the source archive, so that it must be complete too."""
    run(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT)
    (path,) = (folder / "dist").glob("*.whl")
    return path


def repository(_):
    """What is committed."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.soak
@pytest.mark.parametrize("source", [wheel, repository])
def test_a_fresh_install_runs_the_demo(source, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", source(tmp_path), cwd=tmp_path)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    options = {"cwd": tmp_path, "env": environment | {"KODS_CACHE_DIR": str(tmp_path / "kernels")}}
    kods, began = tmp_path / "venv/bin/kods", time.monotonic()

    assert run(kods, "demo", **options).count("\n  ok  ") == 5
    print(f"\n{source.__name__}: the demo took {time.monotonic() - began:.0f} s, compiling included")
    assert "<svg" in (tmp_path / "kods-demo.html").read_text(encoding="utf-8")
    run(kods, "init", **options)
    run(kods, "check", "kods.toml", **options)
    licences = tmp_path.glob("venv/lib/*/site-packages/kods_tracker-*.dist-info/licenses/*")
    assert {path.name for path in licences} == {"LICENSE", "NOTICE"}
