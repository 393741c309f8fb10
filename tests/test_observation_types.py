"""A type of observation is defined in one place, and may have any number of stations."""

import ast
import re
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from tests.formats.samples import LEAPS, read
from tests.shared import ROOT
from tests.tracking.world import configure, observe, sky, track
from tracker.error_model.shared import clock_signs
from tracker.errors import InputError
from tracker.estimation.model import Model
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.observations.csv_files import csv_text
from tracker.formats.observations.json_lines import json_text
from tracker.measurements import model as kernels
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import ALL_TYPES, DELAY, TYPES
from tracker.measurements.type_definition import Role
from tracker.messages import Biases, ObservationType
from tracker.studies import scenario_text
from tracker.studies.planning import joining_links
from tracker.studies.simulation import usual_links
from tracker.tracking.inbox.intake import Intake

DEFINING = {"messages/base.py", "measurements/observation_types.py", "measurements/model.py"}
CHOOSING = {
    "cli/check.py": "prints where each dish points",
    "error_model/weather.py": "knows a difference by its unit",
    "formats/configuration/links.py": "shows how a link is written",
    "formats/observations/rough_geometry.py": "takes a light time from a range",
    "studies/simulation.py": "has the default network",
    "tracking/ambiguity/phases.py": "knows a phase delay by its unit",
    "tracking/start/warm_up.py": "tracks an imaginary satellite",
    "views/text/predictions.py": "prints a table of fixed columns",
}
"""These ask for values of a particular type. None has to change for a new one."""
PLACES = {"DYNAMIC", "EMPIRICAL", "first_offset"}

CONFIG = configure()
TRIPLE = Link("triple", ("DENVER", "LIMA", "MIAMI"))


def modules_with(found):
    paths = sorted(ROOT.glob("tracker/**/*.py"))
    assert len(paths) > 100
    return {
        path.relative_to(ROOT / "tracker").as_posix()
        for path in paths
        if any(map(found, ast.walk(ast.parse(path.read_text()))))
    }


def test_only_the_definitions_spell_a_type():
    names = {*TYPES, *(f"{name}:" for name in TYPES)}
    assert modules_with(lambda node: isinstance(node, ast.Constant) and node.value in names) == DEFINING


def test_few_modules_ask_for_a_particular_type():
    names = {name.upper() for name in TYPES}
    assert modules_with(lambda node: isinstance(node, ast.alias) and node.name in names) == CHOOSING.keys()


def test_one_function_takes_a_link_name_apart():
    def splits(node):
        return isinstance(node, ast.Call) and re.search(r"\.(split|partition)\(':'.*\)$", ast.unparse(node))

    assert modules_with(splits) == {"measurements/observation.py"}


def test_only_the_estimators_know_the_places_in_the_vector():
    def knows(node):
        if isinstance(node, ast.Attribute):
            return node.attr in PLACES or re.search(r"(model\.bias|errors\.tags|\.weather\.\w+)$", ast.unparse(node))
        return isinstance(node, ast.alias) and node.name in PLACES

    assert {name.split("/")[0] for name in modules_with(knows)} == {"estimation", "error_model"}


def test_the_messages_and_the_kernels_have_the_same_types_as_the_definitions():
    assert get_args(ObservationType) == tuple(ALL_TYPES)
    assert {kind.kernel for kind in TYPES.values()} == set(kernels.KERNELS)


@pytest.mark.parametrize("kind", TYPES.values(), ids=TYPES)
def test_each_type_is_simulated_within_its_limits_and_survives_each_format(tmp_path, kind):
    link = Link(kind.name, tuple(CONFIG.stations)[: len(kind.roles)])
    assert Link.parse(link.name) == link
    assert_survives_files(tmp_path, observe(CONFIG, 3, links=[link]).observations)


def assert_survives_files(folder, observations):
    messages = list(map(Intake(CONFIG, LEAPS).message, observations))
    assert messages and read(folder, csv_text(messages), CONFIG).observations == observations
    assert read(folder, json_text(messages), CONFIG).observations == observations
    if all(each.link.definition.tdm for each in observations):
        text = tdm_text(observations, CONFIG, LEAPS)
        config = configure(files={"tdm_round_trip": "half", "tdm_doppler_round_trip": "half"})
        found = sorted(read(folder, text, config).observations)
        assert [each[:3] for each in found] == [each[:3] for each in sorted(observations)]
        assert [each.value for each in found] == pytest.approx([each.value for each in sorted(observations)], rel=1e-14)


@pytest.fixture
def triple(monkeypatch):
    """It borrows the delay's kernel, which does not look at the third station."""
    roles = *DELAY.roles, Role("third", clock_sign=0.5)
    for known in (TYPES, ALL_TYPES):
        monkeypatch.setitem(known, "triple", replace(DELAY, name="triple", roles=roles, tdm=None))


def test_a_link_of_three_stations_is_parsed_and_checked(triple):
    assert scenario_text.links([TRIPLE.name], CONFIG) == [TRIPLE]
    assert joining_links("SEATTLE", [TRIPLE]) == [Link("triple", ("DENVER", "LIMA", "SEATTLE"))]
    intake = Intake(CONFIG, LEAPS)
    for stations, reason in (
        (("DENVER", "LIMA"), r"takes 3 station\(s\), not 2"),
        (("DENVER", "LIMA", "LIMA"), "needs 3 different stations, not 'LIMA' twice"),
        (("DENVER", "LIMA", "OSLO"), "unknown station 'OSLO'"),
    ):
        with pytest.raises(InputError, match=reason):
            intake.observation(intake.message(Observation("SAT", Link("triple", stations), 0, 1e-3, 1e-9)))


def test_each_of_three_stations_has_its_own_clock_and_wet_delay(triple):
    links = [Link("range", ("MIAMI",)), TRIPLE]
    assert [clock_signs(station, links).tolist() for station in TRIPLE.stations] == [[0, -1], [0, 1], [0, 0.5]]
    model = Model(CONFIG, "SAT", sky(), links)
    modelled = model.network.blank_rows(2)
    for k, by_wet in enumerate([(2.0,), (3.0, 5.0, 7.0)]):
        kernels._stored(modelled, k, (0.0, 1.0, by_wet, (0.0,) * 3, (0.0,) * 3))
    assert not modelled[:, kernels.BY_STATE :].any()
    partials = dict(zip(model.names, model.partials(np.zeros(2), np.arange(2), modelled).T.tolist(), strict=True))
    assert [partials[f"wet_delay {station}"] for station in TRIPLE.stations] == [[0, 3], [0, 5], [2, 7]]


def test_a_link_of_three_stations_is_simulated_written_and_tracked(triple, tmp_path):
    truth = observe(CONFIG, 8, links=[*usual_links(CONFIG), TRIPLE])
    assert_survives_files(tmp_path, truth.observations)
    with pytest.raises(InputError, match="a TDM has no keyword for triple"):
        tdm_text(truth.observations, CONFIG, LEAPS)
    run = track(CONFIG, truth.observations)
    run.assert_honest(truth, 2.0, sigma_m=100.0)
    assert TRIPLE in [Link(bias.type, bias.stations) for bias in run.of(Biases)[-1].biases] and not run.raised()


def test_a_tdm_tells_the_types_of_one_keyword_apart(tmp_path):
    links = [Link(kind.name, ("LIMA", "MIAMI")[: len(kind.roles)]) for kind in TYPES.values()]
    observations = observe(CONFIG, 3, 3600.0, links=links).observations
    assert {each.link for each in observations} == set(links)
    assert_survives_files(tmp_path, observations)
