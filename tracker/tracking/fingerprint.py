"""The settings that a track's estimates rest on. When one changes, the stored observations are tracked anew.

Checkpoints hold fingerprints, so the text of each entry must stay the same from release to release.
"""

from collections.abc import Iterable, Mapping

from tracker.config.network import Station
from tracker.config.root import Config
from tracker.error_model.settings import stated_bias
from tracker.measurements.observation import Link

Fingerprint = Mapping[str, str]
"""Each setting as text, by the table that holds it."""


def fingerprint(config: Config, satellite: str, links: Iterable[Link]) -> dict[str, str]:
    """Of a satellite that is observed on these links."""
    own, priors = config.satellites[satellite], config.biases
    sigmas = priors.delay_sigma_s, priors.range_sigma_m, priors.range_rate_sigma_m_s, *[priors.angle_sigma_deg] * 2
    entries = {
        "[biases]": repr(list(sigmas)),
        "[corrections]": repr((config.corrections.troposphere, config.corrections.solid_tides)),
        f"[satellites.{satellite}]": repr((float(own.cr_area_to_mass_m2_kg), float(own.transponder_delay_s))),
    }
    for link in links:
        entries[link_table(link)] = repr(stated_bias(config, satellite, link))
        for name in link.stations:
            if station := config.stations.get(name):
                entries[f"[stations.{name}]"] = _place_and_delays(station)
    return entries


def first_change(old: Fingerprint, new: Fingerprint) -> str | None:
    """The first table that differs."""
    return next((table for table, value in old.items() if new.get(table, value) != value), None)


def link_table(link: Link) -> str:
    return f'[links."{link.name}"]'


def _place_and_delays(station: Station) -> str:
    place = station.latitude_deg, station.longitude_deg, station.height_m
    return repr([float(value) for value in (*place, station.receive_delay_s, station.transmit_delay_s)])
