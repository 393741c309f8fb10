"""An estimate as checkpoints hold it."""

import numpy as np
from msgspec import Struct

from tracker.estimation.estimate import Estimate


class SavedEstimate(Struct):
    time_s: float
    names: tuple[str, ...]
    mean: list[float]
    covariance: bytes

    @classmethod
    def of(cls, estimate: Estimate) -> "SavedEstimate":
        return cls(estimate.time_s, estimate.names, estimate.mean.tolist(), estimate.covariance.astype("<f8").tobytes())

    def load(self) -> Estimate:
        covariance = np.frombuffer(self.covariance, "<f8").reshape(len(self.names), len(self.names)).astype(float)
        return Estimate(self.time_s, self.names, np.array(self.mean), covariance)
