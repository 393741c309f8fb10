"""Going on from what subscribers were last told, when a backup replaces the store.

They are promised that `seq` never goes back, and that `products_withdrawn` comes before `time` does.
"""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import msgspec

from tracker.astro.timescales import NS, LeapSeconds
from tracker.messages import NETWORK, SERVICE, Alarm, topic_of
from tracker.store import database
from tracker.store.copying import check_products
from tracker.store.writer import Record, Store
from tracker.tracking.rewind.published import WENT_BACK

Published = list[tuple[Record, bool]]
"""The last product of each topic, and whether it is still the current value."""

_CORRECTED_BY_THE_DAEMON = "alarm", "maneuver"


def read_published(state_dir: Path) -> Published:
    """Raises InputError."""
    with closing(database.open_for_reading(state_dir)) as connection, database.reporting_damage(state_dir):
        database.view_as_newest(connection)
        check_products(connection)
        return _published(connection)


def carry_on(
    connection: sqlite3.Connection, published: Published, satellites: Collection[str], leap_seconds: LeapSeconds
) -> None:
    """Number a restored store's current values after those that were published since its backup. Raises WriteError."""
    held = _published(connection)
    current = {record.topic: record for record, is_current in held if is_current}
    seqs = {record.topic: record.seq for record, _ in held}
    shown = {*satellites, SERVICE, NETWORK}
    later = [each for each in published if each[0].satellite in shown and each[0].seq > seqs.get(each[0].topic, 0)]
    seqs |= {record.topic: record.seq for record, _ in later}
    store = Store(connection, leap_seconds)
    with store.transaction():
        for record, is_current in later:
            if record.kind in _CORRECTED_BY_THE_DAEMON:
                # At its start it clears or withdraws those that the restored observations do not bear out.
                store.set_latest([record], withdrawn=not is_current)
            elif record.topic in current:
                store.set_latest([_renumbered(current[record.topic], record.seq + 1)])
            else:
                store.set_latest([record], withdrawn=True)
        alarms = list(_withdrawals([record for record, is_current in later if is_current], current, seqs, leap_seconds))
        store.set_latest(alarms)
        store.add_history(alarms)


def _published(connection: sqlite3.Connection) -> Published:
    rows = connection.execute(f"SELECT {', '.join(Record._fields)}, withdrawn FROM latest ORDER BY seq")
    return [(Record(*fields), not withdrawn) for *fields, withdrawn in rows]


def _renumbered(record: Record, seq: int) -> Record:
    return record._replace(seq=seq, body=msgspec.json.encode(msgspec.json.decode(record.body) | {"seq": seq}))


def _withdrawals(
    later: Sequence[Record], current: dict[str, Record], seqs: dict[str, int], leap_seconds: LeapSeconds
) -> Iterator[Record]:
    for state in (record for record in later if record.kind == "state"):
        if kept := current.get(state.topic):
            time_ns = leap_seconds.from_label(kept.time)
        else:  # the backup has no orbit of the satellite, so every product goes
            oldest = min(each.time for each in later if each.satellite == state.satellite)
            time_ns = leap_seconds.from_label(oldest) - NS
        if time_ns >= (last_ns := leap_seconds.from_label(state.time)):
            continue
        time, last_time = leap_seconds.format(time_ns), leap_seconds.format(last_ns)
        message = (
            f"The products after {time}, up to {last_time}, are withdrawn: the store was restored from a backup."
            " Discard them, and send the later observations again. The products' time goes back."
        )
        alarm = Alarm(
            satellite=state.satellite, time=time, name=WENT_BACK, active=True, severity="critical", message=message
        )
        topic, label = topic_of(alarm), leap_seconds.to_label(time_ns)
        alarm.seq = seqs.get(topic, 0) + 1
        yield Record(topic, "", state.satellite, "alarm", alarm.seq, label, msgspec.json.encode(alarm))
