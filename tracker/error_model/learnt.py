"""What the observations have shown of their own errors. It is part of the checkpoint."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from tracker.measurements.observation import Observation


class Learnt(Struct, frozen=True):
    """Sizes are in the models' units."""

    sigmas: dict[str, float] = {}
    """By link name: the sigma that its observations usually state."""
    scatters: dict[str, float] = {}
    """Likewise: how much its residuals change from one to the next, which bounds its white noise."""
    known: tuple[str, ...] = ()
    """The links that have been observed enough to learn from."""
    values: dict[str, float] = {}
    """By parameter name: a size or a memory."""
    weights: dict[str, float] = {}
    """Likewise: how firmly earlier windows hold its logarithm, as an inverse variance."""
    margins: dict[str, float] = {}
    """Likewise: the factor that allows for a size being uncertain."""
    absent: tuple[str, ...] = ()
    """The groups of terms that have been watched for long enough, and have not shown."""
    first_s: float | None = None
    last_s: float | None = None
    """The times of the first and the last observation that it was learnt from."""
    slopes: dict[str, tuple[float, ...]] = {}
    """For a calibrator's link, as first heard: its partials by that satellite's radial, along-track and normal
    position, and then by the wet delay at each of its stations."""

    @property
    def span_s(self) -> float:
        return 0.0 if self.first_s is None or self.last_s is None else self.last_s - self.first_s

    def hearing(self, observations: Iterable[Observation]) -> "Learnt":
        """With the stated sigma of each new link, which is where its learning starts."""
        new = {each.link.name: each.sigma * each.link.unit.to_model for each in observations}
        return replace(self, sigmas=new | self.sigmas)

    def beside(self, other: "Learnt") -> "Learnt":
        """With what another estimator has heard of links that are new to this one."""
        return replace(self, sigmas=other.sigmas | self.sigmas, slopes=other.slopes | self.slopes)
