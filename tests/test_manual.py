"""The manual is true: its tutorial and daily operations run, its links lead somewhere, and it lists every alarm."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemon import COMPILING_S, free_port
from tests.shared import ROOT

DOCS = ROOT / "docs"
NEIGHBOUR = """sed 's/SAT1/OTHER/; s/19.2/19.3/g' kods.toml > other.toml
kods simulate other.toml --days 1 --every 1800 | kods ephemeris other.toml - --days 20 -o neighbour.oem"""
FETCH = (
    "import sys, urllib.request as web;"
    " print(web.build_opener(web.ProxyHandler({})).open(f'http://{sys.argv[1]}/satellite?name=SAT1').read().decode())"
)


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.case
def test_the_tutorial_and_then_the_daily_operations_run_back_to_back(tmp_path):
    """The departures from the pages are free ports in place of the default ones, and the neighbour's file."""
    ports = {"5570": free_port(), "5571": free_port(), "9570": free_port()}
    own_ports = " ".join(rf"-e 's/^# \(.*\):{old}/\1:{new}/'" for old, new in ports.items())
    script, web = ["set -e", "trap 'kill $(jobs -p); wait' EXIT"], f"127.0.0.1:{free_port()}"
    for language, code in blocks("tutorial.md") + blocks("daily.md"):
        if "neighbour.oem" in code:
            script.append(NEIGHBOUR)
        code = code.replace("kods web kods.toml", f"kods web kods.toml --listen {web}")
        script.append(code if language == "sh" else f"python - <<'END'\n{code.replace('5571', str(ports['5571']))}END")
        if "kods init" in code:
            script.append(f"sed -i {own_ports} kods.toml; grep -q {ports['5570']} kods.toml")
    script.append(f'kods export kods.toml products > products.jsonl; python -c "{FETCH}" {web} > page.html')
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

    written = {each.name: each.read_text() for each in tmp_path.iterdir() if each.suffix not in ("", ".sqlite")}
    assert "REF_FRAME = EME2000" in written["sat1.oem"] and "thruster E1" in written["sat1.oem"]
    assert "Filter against smoother at" in written["yesterday.oem"]
    assert written["sat1.tle"].splitlines()[-1].startswith("2 99999") and "Fit error" in result.stderr
    assert written["pointing.csv"].count(",LUX,") >= 1440 and written["events.csv"]
    assert all("SAT1" in written[page] and "NEXT-DOOR" in written[page] for page in ("report.html", "page.html"))
    products = [json.loads(line) for line in written["products.jsonl"].splitlines()]
    assert any(each.get("note") == "Madrid is looking at its maser" for each in products)
    assert [each["neighbour"] for each in [p for p in products if p["kind"] == "approaches"][-1]["approaches"]] == [
        "NEXT-DOOR"
    ]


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
