"""Take the manual's pictures: the live page of a real daemon that tracks a simulated fleet, and the demo's report.

Run it from the top folder, as `python -m docs.screenshots`. It needs Chromium, and takes about two minutes.
"""

import io
import json
import math
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from PIL import Image

from tests.daemon import Daemon, kods
from tests.views.browser import DESKTOP, Web, chromium, open_page
from tracker.astro.constants import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M

IMAGES = Path(__file__).parent / "images"
NOW, DAYS = datetime.now(UTC).replace(second=0, microsecond=0), 4
NETWORK = """
[stations]
LUX = { latitude_deg = 49.69, longitude_deg = 6.33, height_m = 340.0 }
MADRID = { latitude_deg = 40.44, longitude_deg = -3.95, height_m = 660.0 }
"Kötzting" = { latitude_deg = 49.14, longitude_deg = 12.88, height_m = 660.0 }
ATHENS = { latitude_deg = 38.0, longitude_deg = 23.7, height_m = 150.0 }

[biases]
delay_sigma_s = 1e-9
range_sigma_m = 1.0
"""
PAIR_BURNS = {-30: 0.03, 18: 0.01, 130: 0.02, 250: 0.025}
"""Along-track delta-v, by the hours from now."""
MISHAPS = {
    "SIM 1A": ["--outliers", 0.01],
    "SIM 1B": ["--seed", 2],
    "SIM 2": ["--burn", "60,60,0,0.05,0", "--clock-step", "80,MADRID,30"],
    "SIM 3": ["--outage", "40,100,delay"],
}


def hours_on(hours):
    return f"{NOW + timedelta(hours=hours):%Y-%m-%dT%H:%M:%SZ}"


def satellite(name, longitude_deg, swing_m, higher_m, burns=()):
    """It starts on the equator, at the top of a radial swing. A pair with opposite swings is safely apart."""
    cos, sin = math.cos(math.radians(longitude_deg)), math.sin(math.radians(longitude_deg))
    radius_m, east_m_s = GEOSTATIONARY_RADIUS_M + swing_m, EARTH_RATE_RAD_S * (higher_m / 2 - 2 * swing_m)
    position, velocity = [radius_m * cos, radius_m * sin, 0.0], [-east_m_s * sin, east_m_s * cos, swing_m * 1e-4]
    plans = (
        f'{{ id = "east-{k}", start = "{hours_on(hours)}", duration_s = 120, delta_v_rtn_m_s = [0, {size}, 0] }}'
        for k, (hours, size) in enumerate(dict(burns).items(), 1)
    )
    return f"""
[satellites."{name}"]
initial = {{ time = "{hours_on(-24 * DAYS)}", frame = "ITRF", position_m = {position}, velocity_m_s = {velocity} }}
box = {{ longitude_deg = {longitude_deg}, half_width_deg = 0.1 }}
burns = [{", ".join(plans)}]
"""


def run(*arguments, **options):
    result = kods(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def track(daemon):
    observations = []
    for name, options in MISHAPS.items():
        lines = run("simulate", daemon.config_path, "--satellite", name, "--days", DAYS, "--every", 600, *options)
        observations += map(json.loads, lines.splitlines())
    daemon.send(sorted(observations, key=lambda each: each["time"]))
    recorder = daemon.record()
    recorder.wait_for("heartbeat/", backlog=0, behind=[])
    run("acknowledge", daemon.config_path, "SIM 3", "silent_link", "--note", "The correlator is being repaired.")


def picture(browser, address, width, height):
    page = open_page(browser, address, width, height)
    return Image.open(io.BytesIO(page.screenshot()))


def save(name, *pictures, gap=8):
    """Side by side, and in few colours, which keeps the file small."""
    whole = Image.new("RGB", (sum(each.width + gap for each in pictures) - gap, pictures[0].height), "#57626f")
    for k, each in enumerate(pictures):
        whole.paste(each, (sum(left.width + gap for left in pictures[:k]), 0))
    whole.quantize(128, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


FLEET = NETWORK + "".join(
    satellite(*each)
    for each in (
        ("SIM 1A", 19.2, 4000, -1500, PAIR_BURNS),
        ("SIM 1B", 19.2, -4000, -1500, PAIR_BURNS),
        ("SIM 2", 28.2, 6000, -900),
        ("SIM 3", -5.0, 6000, -1200),
    )
)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        with Daemon(folder, FLEET) as daemon:
            track(daemon)
            with Web(daemon.config_path) as web:
                open_page(browser, web.origin, DESKTOP).wait_for_selector(".live")
                one = picture(browser, f"{web.origin}/satellite?name=SIM+1A", 1160, 960)
                save("web.png", one, picture(browser, web.origin, 375, 960))
        run("demo", "--seconds", 0, cwd=folder)
        save("report.png", picture(browser, Path(folder, "kods-demo.html").as_uri(), 1160, 900))
