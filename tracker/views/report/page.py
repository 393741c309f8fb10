"""Putting the page together. The template escapes all that it is given, but for the charts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import jinja2

from tracker.formats.pending_burns import unforeseen
from tracker.messages import NETWORK, SERVICE, Maneuver
from tracker.views import burn_wording, wording
from tracker.views.error_summary import detectable_burns, error_table
from tracker.views.report.drawing import Backdrop, Chart
from tracker.views.report.history import Histories, History
from tracker.views.report.time_charts import alarm_chart, clock_charts, link_charts, span_s, trust_charts
from tracker.views.report.track_charts import GroundTrack, track_charts

MOST_CHARTED = 20
"""Satellites beyond these have only their row in the overview."""


@dataclass(frozen=True, slots=True)
class Section:
    """One satellite's part of the page."""

    history: History
    maneuvers: list[Maneuver]
    track: list[Chart]
    trust: list[Chart]
    links: list[Chart]
    alarms: Chart | None


def page(histories: Histories, notices: Sequence[str] = (), done: Callable[[int], None] = lambda _: None) -> str:
    """`done` is called with 1 for each satellite drawn."""
    heard = [history for history in histories.satellites if math.isfinite(history.last_unix_s)]
    sections = {}
    for history in heard[:MOST_CHARTED]:
        sections[history.current.name] = _section(history, histories)
        done(1)
    network = histories.of(NETWORK)
    first_unix_s, last_unix_s = min(each.first_unix_s for each in heard), max(each.last_unix_s for each in heard)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tracker.views.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        say=wording,
        tell=burn_wording,
        unforeseen=unforeseen,
        clock=_clock,
        hypot=math.hypot,
        error_table=error_table,
        detectable_burns=detectable_burns,
    )
    return environment.get_template("page.html").render(
        satellites=histories.satellites,
        sections=sections,
        uncharted=len(heard) - len(sections),
        service=histories.of(SERVICE),
        notices=notices,
        network=network,
        clock_charts=clock_charts(network, Backdrop(first_unix_s, last_unix_s, [])),
        first_unix_s=first_unix_s,
        last_unix_s=last_unix_s,
    )


def _section(history: History, histories: Histories) -> Section:
    maneuvers = sorted(history.current.maneuvers.values(), key=lambda each: each.start)
    burns_s = [histories.unix_s(each.start) for each in maneuvers if each.status in ("in_progress", "ended")]
    plain = Backdrop(history.first_unix_s, history.last_unix_s, burns_s)
    blind = [span_s(each, plain) for each in history.episodes if each.alarm.name == "observability"]
    backdrop, track = replace(plain, blind_spans_s=blind), GroundTrack.of(history, histories)
    return Section(
        history,
        maneuvers,
        track_charts(track, backdrop) if track else [],
        trust_charts(history, backdrop),
        link_charts(history, backdrop),
        alarm_chart(history.episodes, plain) if history.episodes else None,
    )


def _clock(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M}"
