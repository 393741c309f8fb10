"""The real cache, in a package of two tiny kernels so that nothing large is compiled."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from tests.shared import ROOT
from tracker.compiled import _FROZEN_INTO_KERNELS

IMPORT = "from tracker.compiled import"
CALLEE = IMPORT + " kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = IMPORT + " kernel\nfrom tracker.callee import inner\n@kernel\ndef outer():\n    return inner()\n"


@pytest.fixture
def package(tmp_path):
    for name in _FROZEN_INTO_KERNELS:
        (tmp_path / "tracker" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "tracker" / name, tmp_path / "tracker" / name)
    for name, text in (("__init__", ""), ("callee", CALLEE.format(1)), ("caller", CALLER)):
        (tmp_path / f"tracker/{name}.py").write_text(text)
    return tmp_path


def run(package, cache):
    """Prints the kernel's value, and how many times it came from the cache."""
    code = "from tracker.caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    options = {"cwd": package, "env": os.environ | {"KODS_CACHE_DIR": str(cache)}, "timeout": 300}
    return subprocess.run([sys.executable, "-B", "-c", code], capture_output=True, text=True, check=True, **options)


def test_the_cache_is_reused_until_a_callee_in_another_file_changes(package):
    assert [run(package, package / "cache").stdout for _ in range(2)] == ["1 0\n", "1 1\n"]
    (package / "tracker/callee.py").write_text(CALLEE.format(2))
    assert run(package, package / "cache").stdout == "2 0\n"
    assert not list((package / "tracker").rglob("*.nbi"))


def test_an_unwritable_folder_costs_one_warning(package):
    (package / "file").touch()  # not even root can make a folder in a file
    result = run(package, package / "file/cache")
    assert result.stdout == "1 0\n"
    assert result.stderr.count("UserWarning: kernels will be compiled at every start") == 1


def zero_the_middle(content):
    """The file still unpickles, but its machine code is spoilt."""
    start = max(content.find(b"\x7fELF"), 0) + 64
    return content[:start] + bytes(64) + content[start + 64 :]


@pytest.mark.case
@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda _: b""),
        ("*.nbc", lambda _: b""),
        ("*.nb?", lambda content: content[::-1]),
        ("*.nb?", lambda content: content[:-30]),
        ("*.nbc", zero_the_middle),
    ],
    ids=["empty index", "empty code", "garbage", "cut short", "zeros inside"],
)
def test_damaged_files_cost_one_warning_and_are_mended(package, pattern, damage):
    assert run(package, package / "cache").stderr == ""
    paths = list((package / "cache").rglob(pattern))
    assert len(paths) >= 2
    for path in paths:
        path.write_bytes(damage(path.read_bytes()))
    damaged, mended = (run(package, package / "cache") for _ in range(2))
    [warning] = damaged.stderr.splitlines()
    assert "is damaged" in warning and str(package / "cache") in warning
    assert (damaged.stdout, mended.stdout, mended.stderr) == ("1 0\n", "1 1\n", "")


def test_a_file_that_can_be_neither_read_nor_replaced_costs_one_warning(package):
    run(package, package / "cache")
    for path in list((package / "cache").rglob("*.nbi")):
        path.unlink()
        path.mkdir()
    result = run(package, package / "cache")
    assert result.stdout == "1 0\n"
    [warning] = result.stderr.splitlines()
    assert "Is a directory" in warning


def modules_that_kernels_read(tree):
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.module.startswith("tracker.")]
    origins = {alias.asname or alias.name: node.module for node in imports for alias in node.names}
    for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        if any(ast.unparse(decorator).endswith("kernel") for decorator in function.decorator_list):
            names = {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
            yield from (origins[name] for name in names & origins.keys())


def test_the_digest_covers_every_module_that_a_kernel_reads():
    sources = {path.relative_to(ROOT / "tracker").as_posix(): path.read_text() for path in ROOT.glob("tracker/**/*.py")}
    kernels = {name for name, source in sources.items() if IMPORT in source}
    modules = {module for name in kernels for module in modules_that_kernels_read(ast.parse(sources[name]))}
    assert "tracker.astro.constants" in modules
    assert {module.removeprefix("tracker.").replace(".", "/") + ".py" for module in modules} <= {
        *kernels,
        *_FROZEN_INTO_KERNELS,
    }
