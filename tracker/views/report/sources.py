"""Where a report's products come from."""

from pathlib import Path

import msgspec

from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published
from tracker.errors import InputError
from tracker.formats.product_files import product_lines
from tracker.formats.reading import Skips
from tracker.formats.text import about
from tracker.messages import Ephemeris, Heartbeat, Maneuver, Product, Solution, State
from tracker.store.archive import Archive
from tracker.views.report.history import Histories


def read_store(state_dir: Path, histories: Histories) -> None:
    with Archive(state_dir, histories.leap_seconds) as archive, about(state_dir):
        for name in filter(histories.wants, archive.satellites()):
            for record in archive.products(name):
                histories.take(decode_published(record.body))


def read_file(path: Path, histories: Histories) -> list[str]:
    """JSON Lines of any length. Returns what was skipped, and why."""
    skips = Skips(str(path))
    for number, line in product_lines(path):
        try:
            if not isinstance(message := decode_published(line), Heartbeat):
                _check(message, histories.leap_seconds)
                histories.take(message)
        except (msgspec.DecodeError, RecursionError) as error:
            skips.add(number, f"not a product: {error}")
        except InputError as error:
            skips.add(number, str(error))
    return skips.lines()


def _check(product: Product, leap_seconds: LeapSeconds) -> None:
    """What the types leave open, and the page relies on."""
    match product:
        case State() | Solution() if list(map(len, product.covariance)) != [6] * 6:
            raise InputError("the covariance is not 6 by 6")
        case Ephemeris():
            if len(product.times) < 2 or list(map(len, product.positions_itrf_m)) != [3] * len(product.times):
                raise InputError("the ephemeris needs two or more times, and one row for each")
        case Maneuver():
            leap_seconds.parse(product.start)
