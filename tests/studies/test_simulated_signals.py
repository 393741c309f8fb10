"""Phase delays and the ionosphere in `kods simulate`, and taking that ionosphere off again."""

import json
import math

import pytest

from tests.formats.ionex_maps import ionex_text
from tests.studies.test_fit_and_simulate import kods
from tracker.errors import InputError

L1_HZ, L1_M, C_M_S = 1575.42e6, 1.6240, 299_792_458.0
"""L1_M is the delay of 10 TECU."""
SLANT = 1.1377
"""Through a shell of 6,821 km, from the equator 26.2 deg east of the satellite, where its zenith angle is 30.66 deg."""
NETWORK = """
[stations.HUB]
latitude_deg = 0
longitude_deg = 0
height_m = 0
[stations.EAST]
latitude_deg = 0
longitude_deg = 26.2
height_m = 0
[satellites.SAT1.initial]
longitude_deg = 0
"""
MAPS = f"""
[corrections]
ionex = "flat.inx"
[links.range]
uplink_hz = {L1_HZ}
downlink_hz = {L1_HZ}
[links.delay]
downlink_hz = {L1_HZ}
"""


@pytest.fixture
def simulate(tmp_path):
    (tmp_path / "flat.inx").write_text(ionex_text(lambda *_: 10.0))

    def run(*options, settings="", start="2024-06-16"):
        (path := tmp_path / "kods.toml").write_text(NETWORK + settings)
        result = kods("simulate", path, "--start", start, "--days", 0.3, "--every", 1800, *options)
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


def of_type(lines, name, field="value"):
    return [line.get(field) for line in lines if line["type"] == name]


def test_a_modulus_takes_whole_cycles_off_its_own_links_alone(simulate):
    whole, wrapped = (simulate("--sigma=delay=2e-12", *more) for more in ((), ("--modulus=delay:HUB:EAST=8e-11",)))
    assert set(of_type(wrapped, "delay", "modulus")) == {8e-11}
    assert set(of_type(wrapped, "delay", "sigma")) == {2e-12}
    assert of_type(wrapped, "delay") == pytest.approx([each % 8e-11 for each in of_type(whole, "delay")], abs=1e-17)
    assert of_type(wrapped, "range") == of_type(whole, "range")
    assert set(of_type(wrapped, "range", "modulus")) == {None}


def test_a_sigma_sets_the_noise_as_well(simulate):
    one, two, four = (of_type(simulate(f"--sigma=range={sigma}"), "range") for sigma in (1, 2, 4))
    noise = [b - a for a, b in zip(one, two, strict=True)]
    assert [b - a for a, b in zip(one, four, strict=True)] == pytest.approx([3 * each for each in noise], abs=1e-6)
    assert 1 < max(map(abs, noise)) < 4


def test_the_configured_ionosphere_delays_a_group_and_advances_a_phase(simulate):
    def gains(name, *options):
        clear, mapped = (of_type(simulate(*options, settings=each), name) for each in ("", MAPS))
        return [after - before for before, after in zip(clear, mapped, strict=True)]

    cycle_s, delay_s = 1 / L1_HZ, L1_M * (SLANT - 1) / C_M_S
    assert gains("range") == pytest.approx([L1_M] * 15, abs=1e-3)
    assert gains("delay") == pytest.approx([delay_s] * 15, abs=3e-12)
    phases = gains("delay", "--sigma=delay=1e-11", f"--modulus=delay={cycle_s}")
    assert [each % cycle_s for each in phases] == pytest.approx([-delay_s % cycle_s] * 15, abs=3e-12)


def test_a_time_with_no_map_is_refused(simulate):
    with pytest.raises(InputError, match=r"corrections\.ionex: no map"):
        simulate(settings=MAPS, start="2024-06-18")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--modulus=delay=8e-11"], "would fill its modulus; give it a smaller --sigma"),
        (["--modulus=delay=0"], "modulus must be between"),
        (["--modulus=uplink_delay=1e-6"], "is not TYPE=VALUE or LINK=VALUE"),
        (["--link=azimuth:HUB", "--modulus=azimuth=1"], "for ranges and delays only"),
        (["--sigma=delay=1"], "is not between"),
    ],
)
def test_a_bad_modulus_or_sigma_is_refused(simulate, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*options)


@pytest.mark.case
@pytest.mark.parametrize(
    "command",
    [
        ("fit", "--json"),
        ("replay",),
        ("ephemeris", "--start=2024-06-16T06:00", "--stop=2024-06-16T12:00", "--to=json"),
    ],
)
def test_from_a_slot_the_ionosphere_is_taken_off_the_paths_of_the_true_inclined_orbit(tmp_path, command):
    (tmp_path / "flat.inx").write_text(ionex_text(lambda *_: 80.0))
    north = "[stations.NORTH]\nlatitude_deg = 50\nlongitude_deg = -10\nheight_m = 0\n"
    inclined = (
        'time = "2024-06-16T00:00:00Z"\nframe = "ITRF"\nposition_m = [42164170, 0, 0]\nvelocity_m_s = [0, -11.7, 268]'
    )
    truth = NETWORK.replace("initial]\nlongitude_deg = 0", f"initial]\n{inclined}")

    def last_position_m(settings):
        (path := tmp_path / "kods.toml").write_text(truth + north + settings)
        (file := tmp_path / "in.jsonl").write_text(kods("simulate", path, "--days=0.6", "--every=900").stdout)
        path.write_text(NETWORK + north + settings)
        products = [json.loads(line) for line in kods(command[0], path, file, *command[1:]).stdout.splitlines()]
        last = [each for each in products if each["kind"] in ("solution", "ephemeris")][-1]
        return last.get("position_m") or last["positions_m"][0]

    assert math.dist(last_position_m(MAPS), last_position_m("")) < 0.1
