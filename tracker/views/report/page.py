"""Putting the report together."""

import math
from collections.abc import Callable, Sequence

from tracker.messages import NETWORK, SERVICE
from tracker.views.report import tables
from tracker.views.report.history import Histories
from tracker.views.report.sections import Section, templates

MOST_CHARTED = 20
"""Satellites beyond these have only their row in the overview."""


def page(histories: Histories, notices: Sequence[str] = (), done: Callable[[int], None] = lambda _: None) -> str:
    """`done` is called with 1 for each satellite drawn."""
    satellites = histories.satellites
    heard = [history for history in satellites if math.isfinite(history.last_unix_s)]
    sections, anchors = [], {}
    for number, history in enumerate(heard[:MOST_CHARTED]):
        sections.append(Section.of(history, histories))
        anchors[history.current.name] = f"#satellite-{number}"
        done(1)
    currents = [history.current for history in satellites]
    template = templates().get_template("report.html")
    return template.render(
        satellites=currents,
        fleet=tables.fleet(currents, lambda name: anchors.get(name, ""), histories.leap_seconds),
        sections=sections,
        uncharted=len(heard) - len(sections),
        service=histories.of(SERVICE),
        network=histories.of(NETWORK),
        notices=notices,
        first_unix_s=min(each.first_unix_s for each in heard),
        last_unix_s=max(each.last_unix_s for each in heard),
    )
