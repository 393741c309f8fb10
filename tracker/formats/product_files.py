"""Reading products back from JSON Lines, as `kods replay` prints them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import msgspec

from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError
from tracker.formats.reading import Skips
from tracker.formats.text import MIB, open_text
from tracker.messages import Ephemeris, Matrix, Segment, Solution, State, kind_of

MAX_PRODUCT_LENGTH = 16 * MIB

Orbit = State | Solution | Ephemeris


class _Head(msgspec.Struct):
    kind: str


_decode_head = msgspec.json.Decoder(_Head).decode
_decode_orbit = msgspec.json.Decoder(Orbit).decode


@dataclass(slots=True)
class Newest:
    """By kind and satellite, the product with the latest `time`; among equals, the last one read."""

    products: dict[tuple[str, str], Orbit] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)


def read_newest(paths: Iterable[Path], kinds: tuple[str, ...], leap_seconds: LeapSeconds) -> Newest:
    """Streams the files, so they may be of any length. `kinds` are among state, solution and ephemeris."""
    newest = Newest()
    times_ns: dict[tuple[str, str], int] = {}
    for path in paths:
        skips = Skips(str(path))
        for k, line in product_lines(path):
            try:
                if _decode_head(line).kind not in kinds:
                    continue
                product = _decode_orbit(line)
                _check_shapes(product)
                key, time_ns = (kind_of(product), product.satellite), leap_seconds.parse(product.time)
            except (InputError, msgspec.DecodeError, RecursionError) as error:
                skips.add(k, f"not a product: {error}")
                continue
            if time_ns >= times_ns.get(key, time_ns):
                newest.products[key], times_ns[key] = product, time_ns
        newest.skipped += skips.lines()
    for product in newest.products.values():
        _check_times(product, leap_seconds)
    return newest


def product_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number."""
    with open_text(path) as stream:
        for k, line in enumerate(iter(lambda: stream.readline(MAX_PRODUCT_LENGTH + 1), ""), 1):
            if len(line) > MAX_PRODUCT_LENGTH:
                raise InputError(f"{path}: line {k} is longer than the limit of {MAX_PRODUCT_LENGTH // MIB} MiB")
            if k == 1 and line.startswith("CCSDS_"):
                raise InputError(f"{path}: this is a CCSDS message, not products; `kods ephemeris --to json` gives one")
            if not line.isspace():
                yield k, line


def _has_shape(matrix: Matrix, rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


def _check_shapes(product: Orbit) -> None:
    covariances = product.covariances if isinstance(product, Ephemeris) else [product.covariance]
    if not all(_has_shape(covariance, 6, 6) for covariance in covariances):
        raise InputError("a covariance is not 6 by 6")
    if isinstance(product, Ephemeris):
        tables: list[Ephemeris | Segment] = [product, *product.segments]
        if not all(map(_is_table, tables)) or len(covariances) != len(product.covariance_times):
            raise InputError("the ephemeris needs two or more times, and one row for each")
        if product.frame != "GCRF":
            raise InputError("the ephemeris is not in GCRF; make it without --frame")


def _is_table(table: Ephemeris | Segment) -> bool:
    count, columns = len(table.times), (table.positions_m, table.velocities_m_s, table.positions_itrf_m)
    return count >= 2 and all(_has_shape(rows, count, 3) for rows in columns)


def _check_times(product: Orbit, leap_seconds: LeapSeconds) -> None:
    if isinstance(product, Solution):
        leap_seconds.parse(product.epoch)
    elif isinstance(product, Ephemeris):
        for times in (product.times, product.covariance_times, *(each.times for each in product.segments)):
            if any(before >= after for before, after in pairwise(map(leap_seconds.parse, times))):
                raise InputError(f"the times of the ephemeris of {product.satellite[:70]!r} do not ascend")
