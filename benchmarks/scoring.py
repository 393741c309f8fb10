"""The measures of the scorer that is kept with the tracking cases, for any list of products."""

import importlib.util
import json
import re
from typing import NamedTuple

from benchmarks.cases import read_case
from benchmarks.trials import ROOT

SHARED = ROOT.parent / "shared"


class MissingCasesError(Exception):
    """A row cannot be measured here."""


class Score(NamedTuple):
    position_rms_m: float | None = None
    within_3_sigma_percent: float | None = None
    prediction_24h_rms_m: float | None = None
    range_prediction_rms_m: float | None = None


def case_folder(name):
    if not (folder := SHARED / "cases" / name).exists():
        raise MissingCasesError(f"needs ../shared/cases/{name}, which is not part of the project")
    return folder


def score(name, products):
    spec = importlib.util.spec_from_file_location("score", SHARED / "score.py")
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    (satellite,) = read_case(case_folder(name)).config["satellites"]  # the peers' products do not name it
    run = scorer.Run(case_folder(name), (json.dumps({"satellite": satellite} | each) for each in products))
    checks = (
        scorer.CHECKS[fact] for fact in ("position_rms_m", "prediction_24h_rms_m", "quiet_arcs") if fact in run.facts
    )
    text = "\n".join(description for check in checks for _, description in check(run))
    phrases = "real-time position", "within 3 sigma", "predicted 24 h ahead", "12 h ahead to"
    found = (re.search(rf"{phrase} ([\d.]+|inf|nan)", text) for phrase in phrases)
    return Score(*(match and float(match[1]) for match in found))
