"""How the network stands, for those who tell of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from tracker.measurements.observation import Link
from tracker.messages import NETWORK
from tracker.monitoring.links import LinkRecord
from tracker.tracking.network.batch import NetworkBatch
from tracker.tracking.network.references import References


@dataclass(frozen=True, slots=True)
class View:
    batch: NetworkBatch
    references: References
    records: Mapping[str, LinkRecord]
    first_s: float
    now_s: float

    def links_of(self, source: str) -> list[Link]:
        return [link for link in self.batch.model.links if (link.calibrator or NETWORK) == source]

    @property
    def sources(self) -> list[str]:
        return [*self.batch.model.config.calibrators, *[NETWORK] * bool(self.links_of(NETWORK))]

    def when(self, time_s: float) -> str:
        return self.batch.model.sky.leap_seconds.format_s(time_s)
