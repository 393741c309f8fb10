"""The settings that a track's estimates rest on. When one changes, the stored observations are tracked anew.

Checkpoints hold fingerprints, so the text of each entry must stay the same from release to release.
"""

import math
from collections.abc import Iterable, Mapping

import msgspec

from tracker.config.network import Calibrator, Initial, Station
from tracker.config.root import Config
from tracker.error_model.settings import stated_bias, tables
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import UNSEEN, Model
from tracker.measurements.observation import Link
from tracker.tracking.start import seeding

_DRIFTED_M, _UNKNOWN_M = 1e6, 1e5


def fingerprint(config: Config, satellite: str, links: Iterable[Link]) -> dict[str, str]:
    """Each setting as text, for a satellite that is observed on these links."""
    own, priors = config.satellites.get(satellite, UNSEEN), config.biases
    sigmas = priors.delay_sigma_s, priors.range_sigma_m, priors.range_rate_sigma_m_s, *[priors.angle_sigma_deg] * 2
    entries = {
        "[biases]": repr(list(sigmas)),
        "[corrections]": repr((config.corrections.troposphere, config.corrections.solid_tides)),
        "[estimation]": repr((float(config.estimation.min_elevation_deg), config.estimation.learn_errors)),
        f"[satellites.{satellite}]": repr((float(own.cr_area_to_mass_m2_kg), float(own.transponder_delay_s))),
        **{f"biases.{key}": repr(float(value)) for key, value in msgspec.structs.asdict(priors).items()},
    }
    for link in links:
        errors = {key: size for table in tables(config, satellite, link) for key, size in table.errors.items()}
        entries[link_table(link)] = repr(stated_bias(config, satellite, link))
        entries[f"{link_table(link)} errors"] = _errors(errors)
        if link.calibrator:
            entries[f"[satellites.{link.calibrator}]"] = _calibrator(config.calibrators.get(link.calibrator))
        for name in link.stations:
            station = config.stations.get(name)
            entries[f"[stations.{name}]"] = _place_and_delays(station) if station else "none"
            entries[f"[stations.{name}] errors"] = _errors(station.errors if station else {})
            entries[f"[stations.{name}] aberration"] = repr(bool(station and station.aberration_removed))
    return entries


def has_changed(old: Mapping[str, str], new: Mapping[str, str]) -> bool:
    """An entry that an earlier release did not keep counts as unchanged."""
    return any(new.get(key, text) != text for key, text in old.items())


def guess_overrules(base_model: Model, old_guess: Initial, estimate: Estimate) -> bool:
    """Whether the first guess has been changed to one that the track is far from, or no better than."""
    if old_guess == base_model.config.satellites[base_model.satellite].initial:
        return False
    new = seeding.configured(base_model, estimate.time_s)
    apart_m = math.dist(new.state_gcrf[:3], estimate.state_gcrf[:3])
    return apart_m > 3 * new.position_sigma_m + _DRIFTED_M or estimate.position_sigma_m >= _UNKNOWN_M


def link_table(link: Link) -> str:
    return f'[links."{link.name}"]'


def _calibrator(own: Calibrator | None) -> str:
    return repr((float(own.reference.position_sigma_m), float(own.transponder_delay_s))) if own else "none"


def _errors(stated: Mapping[str, float]) -> str:
    return repr(sorted((kind, float(size)) for kind, size in stated.items()))


def _place_and_delays(station: Station) -> str:
    place = station.latitude_deg, station.longitude_deg, station.height_m
    return repr([float(value) for value in (*place, station.receive_delay_s, station.transmit_delay_s)])
