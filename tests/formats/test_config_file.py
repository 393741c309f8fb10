import re
import subprocess
import sys

import pytest
from msgspec import inspect

from tests.formats.samples import CONFIG, write
from tests.shared import ROOT
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config

BURN = """[[satellites.SAT.burns]]
id = "a"
start = 2026-01-16T01:00:00+01:00
duration_s = 1
delta_v_rtn_m_s = [0, 1, 0]
"""
STATION = "latitude_deg = 1\nlongitude_deg = 1\nheight_m = 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CONFIG.replace("height_m = 8", "height = 8"), "stations.MADRID.height: unknown key; did you mean height_m?"),
        (CONFIG + "[estimaton]", "estimaton: unknown key; did you mean estimation?"),
        (CONFIG.replace("40.43", "140.43"), "stations.MADRID.latitude_deg: expected a number <= 90"),
        (CONFIG.replace("40.43", '"40.43"'), "stations.MADRID.latitude_deg: expected a number, got a string"),
        (CONFIG.replace("height_m = 800.0", ""), "stations.MADRID: missing key height_m"),
        (CONFIG.replace("40.43", "40,43"), "latitude_deg = 40,43"),
        (CONFIG + BURN.replace("[0, 1, 0]", "[0, nan, 0]"), "SAT.burns[0].delta_v_rtn_m_s[1]: must be a finite"),
        (CONFIG + BURN.replace("s = 1\n", "s = inf\n"), "SAT.burns[0].duration_s: must be a finite"),
        (CONFIG + BURN.replace("s = 1\n", "s = -1\n"), "satellites.SAT.burns[0]: duration_s -1 is not between"),
        (CONFIG + BURN.replace('"a"', '"a/b"'), "satellites.SAT.burns[0].id: must be 1 to 64 letters"),
        (CONFIG + BURN + BURN, "satellites.SAT.burns[1]: the id 'a' is used twice"),
        (CONFIG + 'time = "2026-02-30T00:00:00Z"', "satellites.SAT.initial.time: date 2026-02-30 does not exist"),
        (CONFIG + "time = 2026-02-03", "satellites.SAT.initial.time: time '2026-02-03' has no time of day"),
        (CONFIG + 'frame = "J2000"', "SAT.initial.frame: 'J2000' is not one of"),
        (CONFIG + 'file = "x.opm"', "satellites.SAT.initial: give exactly one of"),
        (CONFIG + "[stations.Lux]\n" + STATION, "stations.Lux: differs from LUX only in letter case"),
        (CONFIG + '[stations."../x\\n"]\n' + STATION, 'stations."../x?": a name must be'),
        (CONFIG + "[stations]\nOSLO = 3", "stations.OSLO: expected a table, got a whole number"),
        (CONFIG + '[files.link_sigmas]\n"range:LUX" = 0', 'files.link_sigmas."range:LUX": expected a number > 0'),
        (CONFIG + '[files.link_sigmas]\n"range:LUZ" = 1', "unknown station 'LUZ'; did you mean LUX?"),
        (CONFIG + '[files.link_sigmas]\n"delay:LUX" = 1', "a link is written like"),
        (CONFIG + "[links.dealy]", "links.dealy: unknown type 'dealy'; did you mean delay?"),
        (CONFIG + "[links.LUX]", "links.LUX: LUX is a station, not a link; state its errors under [stations.LUX]"),
        (CONFIG + '[links."delay:LUX"]', 'links."delay:LUX": a link is written like'),
        (CONFIG + '[links."delay:LUX:LUX"]', "two different stations"),
        (
            CONFIG + '[satellites.SAT.links."range:lux"]',
            "SAT.links.\"range:lux\": unknown station 'lux'; did you mean LUX",
        ),
        (
            CONFIG + '[links."delay:LUX:MADRID"]\nbias = -2.3',
            'MADRID".bias: -2.3 s is too large for delay; the unit is s',
        ),
        (CONFIG + "[links.range]\nbias_sigma = 1e-8", "links.range.bias_sigma: 1e-08 m is too small for range"),
        (CONFIG + "[satellites.SAT.links.azimuth]\nerrors.daily = 20", "azimuth.errors.daily: 20 deg is too large"),
        (CONFIG + "[links.range]\nerrors.white = -1", "links.range.errors.white: expected a number >= 0"),
        (CONFIG + "[links.range]\nerrors.pink = 1", "links.range: errors.pink is unknown"),
        (CONFIG + "[links.range]\nerrors.memory_s = 2", "links.range: errors.memory_s must be from 300"),
        (CONFIG + f"[stations.X]\n{STATION}errors.drift = 2.5", "stations.X.errors.drift: 2.5 s is too large"),
        (CONFIG + '[files.aliases]\nX = "OSLO"', "files.aliases.X: OSLO is not a station or a satellite"),
        (CONFIG + '[files.aliases]\nlux = "MADRID"', "files.aliases.lux: this name already means LUX"),
        (CONFIG + '[tables]\nleap_seconds = "none"', "tables.leap_seconds: "),
        (CONFIG + "[plugins.x.options]\na = [{ b = nan }]", "plugins.x.options.a[0].b: must be a finite"),
        ("", "missing key stations"),
        ("a = " + "[" * 5000, "nested deeper than the limit"),
        ("a" + ".a" * 200_000 + " = 1", "nested deeper than the limit"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("#" * (9 << 20), "larger than the limit of 8 MiB"),
    ],
    ids=lambda text: re.sub(r"\W+", "_", text[-30:]),
)
def test_a_fault_gets_one_line_with_file_and_key(tmp_path, text, message):
    path = write(tmp_path, text)
    with pytest.raises(InputError) as caught:
        load_config(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_native_times_are_taken(tmp_path):
    satellite = load_config(write(tmp_path, CONFIG + "time = 2026-01-15 00:00:00.5\n" + BURN)).satellites["SAT"]
    assert satellite.initial.time == "2026-01-15T00:00:00.500000"
    assert satellite.burns[0].start == "2026-01-16T01:00:00+01:00"


def test_a_choice_may_be_in_any_letter_case(tmp_path):
    assert load_config(write(tmp_path, CONFIG + '[files]\ntdm_round_trip = "FULL"')).files.tdm_round_trip == "full"


def test_paths_start_from_the_files_folder(tmp_path, monkeypatch):
    (tmp_path / "etc").mkdir()
    extra = '[tables]\nearth_orientation = "e"\n[service.curve]\nsecret_key = "/k"\nsenders = ["s"]\n[plugins.p]\n'
    write(tmp_path / "etc", CONFIG + extra)
    monkeypatch.chdir(tmp_path)
    config = load_config((tmp_path / "etc/data").relative_to(tmp_path))
    assert config.service.state_dir == f"{tmp_path}/etc/state"
    assert config.tables.earth_orientation == f"{tmp_path}/etc/e"
    assert (config.service.curve.secret_key, config.service.curve.senders) == ("/k", (f"{tmp_path}/etc/s",))
    assert config.plugins["p"].folder == f"{tmp_path}/etc"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_means_the_same(tmp_path, encoding):
    saved = ("# 49\u00b041' north" + CONFIG).replace("\n", "\r\n").encode(encoding)
    assert load_config(write(tmp_path, saved, "saved")) == load_config(write(tmp_path, CONFIG))


def test_a_path_in_a_legacy_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"service\.state_dir: .* save the file as UTF-8"):
        load_config(write(tmp_path, (CONFIG + '[service]\nstate_dir = "\u00e9tat"').encode("cp1252")))


def test_loading_needs_no_compiler():
    script = (
        "import sys, pathlib; from tracker.formats.configuration.loading import load_config;"
        "load_config(pathlib.Path('config/example.toml')); print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "set()\n"


def test_the_examples_commented_settings_are_the_defaults(tmp_path):
    example = (ROOT / "config/example.toml").read_text()
    uncommented = re.sub(r"(?m)^# (?=\[\[|\w+ = )", "", example)
    plain, full = load_config(write(tmp_path, example)), load_config(write(tmp_path, uncommented))
    assert len(full.satellites["SAT1"].burns) == 1
    assert all(getattr(plain, key) == getattr(full, key) for key in Config.__struct_fields__ if key != "satellites")


def test_the_documented_examples_of_stated_errors_load(tmp_path):
    [manual] = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs/configuration.md").read_text())
    manual += CONFIG[CONFIG.index("[stations.MADRID]") :]
    example = re.sub(r"(?m)^#   (?=\[|errors|bias)", "", (ROOT / "config/example.toml").read_text())
    for text in (manual, example):
        config = load_config(write(tmp_path, text))
        assert config.links["delay:LUX:MADRID"].bias == 2.3e-6
        assert config.stations["LUX"].errors["drift"] == 0


def settings(schema, table=""):
    """(table, field) for each key that holds a value, with NAME for the names that users choose."""
    if isinstance(schema, inspect.StructType):
        for field in schema.fields:
            yield from list(settings(field.type, f"{table}.{field.name}".lstrip("."))) or [(table, field)]
    elif isinstance(schema, inspect.DictType):
        yield from settings(schema.value_type, f"{table}.NAME")
    else:
        for inner in getattr(schema, "types", [getattr(schema, "item_type", None)]):
            if inner:
                yield from settings(inner, table)


def test_the_manual_has_each_key_with_its_default_and_no_other():
    documented = {}
    for section in (ROOT / "docs/configuration.md").read_text().split("\n## ")[1:]:
        if table := re.match(r"`\[+([\w.]+)\]+`", section):
            rows = re.findall(r"(?m)^\| `(\w+)` \| ([^|]*) \|", section)
            documented |= {(table[1], key): default.strip("`") for key, default in rows}
    schema = {(table, field.name): field for table, field in settings(inspect.type_info(Config))}
    # The loader moves a calibrator out of [satellites], and adds its orbit.
    schema = {
        (table.replace("calibrators.", "satellites."), key): field
        for (table, key), field in schema.items()
        if not table.startswith("references")
    }
    assert documented.keys() == schema.keys()
    for key, field in schema.items():
        if field.required:
            assert documented[key] == "required", key
        elif isinstance(field.default, bool | str):
            assert documented[key].strip('"') == str(field.default).replace("True", "true").replace("False", "false")
        elif isinstance(field.default, int | float):
            assert float(documented[key]) == field.default, key
