"""How large a bias or an error of each type can be, to catch one that is stated in the wrong unit."""

from tracker.errors import InputError
from tracker.measurements.type_definition import TypeDefinition


def check_size(size: float, kind: TypeDefinition) -> None:
    """Raises InputError. The sign is not judged."""
    (low, high), unit = kind.size_limits, kind.unit.symbol
    if size and not low <= abs(size) <= high:
        raise InputError(
            f"{size:g} {unit} is too {'small' if abs(size) < low else 'large'} for {kind.name}; the unit is {unit},"
            f" and the size must be 0 or from {low:g} to {high:g}"
        )
