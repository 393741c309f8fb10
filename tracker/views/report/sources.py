"""Where a report's products come from."""

from pathlib import Path

import msgspec

from tracker.astro.timescales import LeapSeconds, nanoseconds
from tracker.client.wire import decode_published
from tracker.errors import InputError
from tracker.formats.product_files import product_lines
from tracker.formats.reading import Skips
from tracker.formats.text import about
from tracker.messages import Approaches, Ephemeris, Heartbeat, Maneuver, Product, Solution, State, StationKeeping
from tracker.store.archive import Archive
from tracker.tracking.products.residuals import note_name, unpacked
from tracker.views.report.history import Histories


def read_store(state_dir: Path, histories: Histories) -> None:
    with Archive(state_dir, histories.leap_seconds) as archive, about(state_dir):
        for name in filter(histories.wants, archive.satellites()):
            for record in archive.products(name):
                histories.take(decode_published(record.body))
            if body := archive.note(note_name(name)):
                histories.of(name).residuals = unpacked(body)


def read_recent(state_dir: Path, name: str, span_s: float, leap_seconds: LeapSeconds) -> Histories:
    """One satellite's products up to its newest, with the alarms that were active as the span began.

    The store is closed again before any is decoded.
    """
    with Archive(state_dir, leap_seconds) as archive:
        newest = max((record.time for record in archive.latest(name, ("state", "calibration", "alarm"))), default=0)
        start_ns = leap_seconds.from_label(newest) - nanoseconds(span_s)
        records = [*archive.products(name, None, start_ns, kind="alarm"), *archive.products(name, start_ns)]
        body = archive.note(note_name(name))
    histories = Histories(leap_seconds, since=leap_seconds.format(start_ns))
    with about(state_dir):
        for record in records:
            histories.take(decode_published(record.body))
        histories.of(name).residuals = unpacked(body) if body else None
    return histories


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
    for burn in product.burns if isinstance(product, Ephemeris | StationKeeping) else ():
        leap_seconds.parse(burn.start)
    match product:
        case State() | Solution() if list(map(len, product.covariance)) != [6] * 6:
            raise InputError("the covariance is not 6 by 6")
        case Ephemeris():
            if len(product.times) < 2 or list(map(len, product.positions_itrf_m)) != [3] * len(product.times):
                raise InputError("the ephemeris needs two or more times, and one row for each")
        case Maneuver():
            leap_seconds.parse(product.start)
        case Approaches():
            for approach in product.approaches:
                if table := approach.separation:
                    for time in (approach.time, table.start, table.least_radial_normal_time):
                        leap_seconds.parse(time)
                    counts = {len(table.distance_sigmas_m), len(table.radial_normal_sigmas_m)}
                    if counts != {len(table.separations_rtn_m)} or set(map(len, table.separations_rtn_m)) != {3}:
                        raise InputError("a separation needs rows of three numbers, and two sigmas for each")
