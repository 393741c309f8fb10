"""The configuration as a whole."""

from typing import Annotated

from msgspec import Meta

from tracker.config.base import Name, Table
from tracker.config.ephemeris import EphemerisSettings
from tracker.config.errors import LinkSettings
from tracker.config.files import Files
from tracker.config.neighbours import Neighbour
from tracker.config.network import Calibrator, Satellite, Station
from tracker.config.reference import ReferenceFile
from tracker.config.service import Plugin, Service
from tracker.config.tracking import AlarmLimits, BiasPriors, Corrections, Estimation, Tables
from tracker.messages import NETWORK


class Config(Table, frozen=True):
    """One configuration file. Its paths are absolute once it is loaded."""

    stations: Annotated[dict[Name, Station], Meta(min_length=1)]
    satellites: Annotated[dict[Name, Satellite], Meta(min_length=1)]
    estimation: Estimation = Estimation()
    biases: BiasPriors = BiasPriors()
    corrections: Corrections = Corrections()
    alarms: AlarmLimits = AlarmLimits()
    ephemeris: EphemerisSettings = EphemerisSettings()
    tables: Tables = Tables()
    files: Files = Files()
    service: Service = Service()
    plugins: dict[Name, Plugin] = {}  # noqa: RUF012 - msgspec copies it
    links: dict[str, LinkSettings] = {}  # noqa: RUF012
    neighbours: dict[Name, Neighbour] = {}  # noqa: RUF012
    calibrators: dict[Name, Calibrator] = {}  # noqa: RUF012
    references: dict[Name, ReferenceFile] = {}  # noqa: RUF012
    """These two are no keys of the file: the tables under [satellites] that have a `reference`, and their orbits."""

    def __post_init__(self) -> None:
        for name in self.neighbours.keys() & self.satellites.keys():
            raise ValueError(f"neighbours: {name} is tracked, so it is screened without a file; take its table out")

    def observed(self, name: str) -> Satellite | Calibrator:
        return self.satellites.get(name) or self.calibrators[name]

    @property
    def sources(self) -> tuple[str, ...]:
        """What an observation can be of: each satellite, tracked or not, and the network."""
        return *self.satellites, *self.calibrators, NETWORK
