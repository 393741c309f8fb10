"""What the report and the live page both draw. The templates escape all that they are given."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import jinja2
from markupsafe import Markup, escape

from tracker.formats.pending_burns import unforeseen
from tracker.views import approach_wording, burn_wording, wording
from tracker.views.error_summary import detectable_burns
from tracker.views.report import tables, time_charts
from tracker.views.report.drawing import UNITS, Backdrop, Chart
from tracker.views.report.figures import figures
from tracker.views.report.history import Histories, History
from tracker.views.report.separation_charts import separation_charts
from tracker.views.report.track_charts import GroundTrack, track_charts

_MOST_PAIRS = 8


@dataclass(frozen=True, slots=True)
class Section:
    """One satellite's charts."""

    history: History
    track: list[Chart]
    pairs: list[list[Chart]]
    trust: list[Chart]
    residuals: list[Chart]
    links: list[Chart]
    alarms: Chart | None

    @classmethod
    def of(cls, history: History, histories: Histories) -> "Section":
        maneuvers = history.current.maneuvers.values()
        burns_s = [histories.unix_s(each.start) for each in maneuvers if each.status in ("in_progress", "ended")]
        plain = Backdrop(history.first_unix_s, history.last_unix_s, burns_s)
        blind = [time_charts.span_s(each, plain) for each in history.episodes if each.alarm.name == "observability"]
        backdrop, track = replace(plain, blind_spans_s=blind), GroundTrack.of(history, histories)
        pending_s = [histories.unix_s(each.start) for each in history.current.pending]
        return cls(
            history,
            track_charts(track, replace(backdrop, pending_burns_s=pending_s)) if track else [],
            _pairs(history, histories),
            time_charts.trust_charts(history, backdrop),
            _residuals(history, histories, burns_s),
            time_charts.link_charts(history, backdrop),
            time_charts.alarm_chart(history.episodes, plain) if history.episodes else None,
        )


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tracker.views"),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        say=wording,
        tell=burn_wording,
        tables=tables,
        figures=figures,
        clock_charts=time_charts.clock_charts,
        unforeseen=unforeseen,
        detectable_burns=detectable_burns,
        UNITS=UNITS,
    )
    environment.filters["whole_times"] = _whole_times
    return environment


def _whole_times(text: str) -> Markup:
    """So that the style can keep a line from breaking at a date's hyphen."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d", r"<time>\g<0></time>", str(escape(text))))


def _pairs(history: History, histories: Histories) -> list[list[Chart]]:
    if not (found := history.current.approaches):
        return []
    collocated = [each for each in approach_wording.riskiest_first(found) if each.separation]
    return [separation_charts(each, found.limit_m, histories) for each in collocated[:_MOST_PAIRS]]


def _residuals(history: History, histories: Histories, burns_s: Sequence[float]) -> list[Chart]:
    """Only those of the solution that is shown: the store's may be of one that is withdrawn, or after `--until`."""
    residuals, solution = history.residuals, history.current.solution
    if not (residuals and solution and residuals.time == solution.time):
        return []
    return time_charts.residual_charts(residuals, histories.unix_s(residuals.time), burns_s)
