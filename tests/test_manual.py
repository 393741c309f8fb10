"""The manual is true: its tutorial runs, its links lead somewhere, and it lists every alarm."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemon import COMPILING_S, free_port
from tests.shared import ROOT

DOCS = ROOT / "docs"


@pytest.mark.case
def test_the_tutorial_runs_from_the_top(tmp_path):
    ports = {"5570": free_port(), "5571": free_port(), "9570": free_port()}
    # The only departure from the page: free ports in place of the default ones.
    own_ports = " ".join(rf"-e 's/^# \(.*\):{old}/\1:{new}/'" for old, new in ports.items())
    script = ["set -e", "trap 'kill $(jobs -p); wait' EXIT"]
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL):
        script.append(code if language == "sh" else f"python - <<'END'\n{code.replace('5571', str(ports['5571']))}END")
        if "kods init" in code:
            script.append(f"sed -i {own_ports} kods.toml; grep -q {ports['5570']} kods.toml")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=COMPILING_S,
    )
    assert result.returncode == 0, result.stderr
    [along_m_s] = re.findall(r"Burn at .*?\[\S+, (\S+),", result.stdout)
    assert abs(float(along_m_s) - 0.05) < 0.002
    assert re.search(r"Z \(398\d{5}\.\d+, 138\d{5}\.\d+, ", result.stdout)
    assert (tmp_path / "sat1.oem").read_text().startswith("CCSDS_OEM_VERS")
    assert "SAT1" in (tmp_path / "report.html").read_text()


def test_every_tracking_alarm_is_in_the_manual_and_no_other():
    source = "".join(
        path.read_text() for folder in ("monitoring", "tracking") for path in (ROOT / "tracker" / folder).rglob("*.py")
    )
    raised = set(re.findall(r'Condition\(\s*"(\w+)"', source))
    assert len(raised) > 15
    assert (
        set(re.findall(r"^\| `(\w+)`", (DOCS / "alarms.md").read_text().partition("## Flags")[0], re.MULTILINE))
        == raised
    )


def test_every_link_leads_to_a_file_and_a_heading():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                    page.name,
                    anchor,
                )
