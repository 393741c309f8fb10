"""Tables in plain text."""

from collections.abc import Sequence


def text_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column is set to the left, and the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(heading, *rows, strict=True))
    return [
        name.ljust(first) + "".join(cell.rjust(width + 3) for cell, width in zip(cells, others, strict=True))
        for name, *cells in (heading, *rows)
    ]
