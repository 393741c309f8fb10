"""The configured delays of stations and transponders, which the tracker's ranges and delays include."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.root import Config
from tracker.measurements.observation import Link


class EquipmentDelay(NamedTuple):
    owner: str
    """A station or a satellite."""
    way: Literal["receive", "transmit", "transponder"]
    delay_s: float
    gain: float
    """What the link's value gains, in its own unit, for each second of this delay."""


def equipment_delays(satellite: str, link: Link, config: Config) -> list[EquipmentDelay]:
    """Those that enter the link and are not 0. A store may hold stations and satellites that are configured no more."""
    found, roles, per_s = [], link.definition.roles, SPEED_OF_LIGHT_M_S / link.unit.to_model
    for name, role in zip(link.stations, roles, strict=True):
        if station := config.stations.get(name):
            found.append(EquipmentDelay(name, "transmit", station.transmit_delay_s, role.uplink * per_s))
            found.append(EquipmentDelay(name, "receive", station.receive_delay_s, role.downlink * per_s))
    if source := config.satellites.get(satellite) or config.calibrators.get(satellite):
        # Each uplink passes through the transponder, which so cancels in a difference.
        uplinks = sum(role.uplink for role in roles)
        found.append(EquipmentDelay(satellite, "transponder", source.transponder_delay_s, uplinks * per_s))
    return [each for each in found if each.delay_s and each.gain]


def unstated_delays(links: Iterable[tuple[str, Link]], config: Config) -> str | None:
    """For pairs of a satellite and a link: what the recipient of a CSV or of JSON Lines must be told."""
    delays = (each for satellite, link in links for each in equipment_delays(satellite, link, config))
    listed = ", ".join(dict.fromkeys(f"{each.owner} {each.way}_delay_s = {each.delay_s:g}" for each in delays))
    return f"the values include these configured delays, which only a TDM can state: {listed}" if listed else None
