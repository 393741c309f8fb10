"""The propagation that is timed, and its check against values that Orekit computed at a tight tolerance."""

import json
import math

import numpy as np

from benchmarks.trials import ROOT

_ELAPSED_S = 3 * 86400
_TRANSITION_LIMIT = 1e-4


def reference_case(name):
    case = json.loads((ROOT / "tests" / "data" / "orekit_reference.json").read_text())["cases"][name]
    (end,) = (each for each in case["propagated"] if each["elapsed_s"] == _ELAPSED_S)
    return {
        "epoch_utc": case["epoch_utc"],
        "cr_area_to_mass_m2_kg": case["cr_area_to_mass_m2_kg"],
        "state_gcrf": case["state"]["GCRF"],
        "elapsed_s": _ELAPSED_S,
        "end_position_m": end["state_gcrf"][:3],
        "transition": end["transition_matrix"],
    }


def propagation_error_m(case, position_m, transition, true_position_m=None):
    """Infinite if any 3x3 block of the transition matrix is wrong."""
    found, true = (np.reshape(each, (2, 3, 2, 3)) for each in (transition, case["transition"]))
    if (np.linalg.norm(found - true, axis=(1, 3)) > _TRANSITION_LIMIT * np.linalg.norm(true, axis=(1, 3))).any():
        return math.inf
    return math.dist(position_m, true_position_m or case["end_position_m"])
