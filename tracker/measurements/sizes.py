"""How large a bias or an error of each type can be, to catch one that is stated in the wrong unit."""

from tracker.errors import InputError
from tracker.measurements.observation import UNITS
from tracker.messages import ObservationType

_LIMITS: dict[ObservationType, tuple[float, float]] = {
    "delay": (1e-15, 1e-3),
    "range": (1e-5, 1e6),
    "range_rate": (1e-9, 100.0),
    "azimuth": (1e-9, 5.0),
    "elevation": (1e-9, 5.0),
}
"""In each type's unit. The upper limits are those of [biases]."""


def check_size(size: float, kind: ObservationType) -> None:
    """Raises InputError. The sign is not judged."""
    (low, high), unit = _LIMITS[kind], UNITS[kind]
    if size and not low <= abs(size) <= high:
        raise InputError(
            f"{size:g} {unit} is too {'small' if abs(size) < low else 'large'} for {kind}; the unit is {unit}, and"
            f" the size must be 0 or from {low:g} to {high:g}"
        )
