"""The demo's words. They only ever scroll, so they read the same in a file."""

import shlex
import textwrap
from collections.abc import Iterable
from pathlib import Path

from rich.console import Console

from tracker.messages import Alarm, Maneuver, Product, State, topic_of
from tracker.views import wording
from tracker.views.current import Current, level_of
from tracker.views.demo.process import DaemonProcess
from tracker.views.demo.promises import Outcome
from tracker.views.demo.scenario import BURN_HOUR, BURN_RTN_M_S, HOURS, INTERVAL_S, OUTAGE_HOURS, SATELLITE, World
from tracker.views.screen import STYLES

_WIDEST = 100
_ROW_HOURS = (0, 0.5, 1, 2, 3, *range(6, HOURS, 6))
_SCRIPT = (
    (BURN_HOUR, f"The satellite burns {BURN_RTN_M_S[1]:g} m/s along its track, and nobody tells the tracker."),
    (OUTAGE_HOURS[0], "The correlator fails. Only the range from LUX is left."),
    (OUTAGE_HOURS[1], "The delays are back."),
)
_EXPLAINED = ("observability", "observability_forecast")
_COLUMNS = (
    "The sigma is the error that the tracker claims. The margin is the least that it foresees to the box's edge in the"
    " next day. log10 f² says how well the data fix the orbit: 0 is perfectly. It is given for the element that is"
    " nearest to the level below which the alarm is active."
)
_HEADER = f"{'hour':>6}{'true error':>12}{'sigma':>9}{'margin 24h':>12}{'log10 f²':>10}{'alarm at':>9}  of"


def introduce(console: Console, daemon: DaemonProcess) -> None:
    _say(console, "", "kods-tracker demo: the daemon is real, and ALL THE DATA ARE SIMULATED.", "bold")
    _say(
        console,
        "",
        f"Four stations observe a satellite near 19.2°E for {HOURS // 24} days: three VLBI delays and a range every"
        f" {INTERVAL_S / 60:.0f} minutes, with noise, weather and unknown biases. The tracker is told only the slot.",
    )
    console.print(f"\nDaemon   process {daemon.pid}, metrics at http://{daemon.metrics}/metrics", soft_wrap=True)
    console.print(f"Look in  kods watch {daemon.publish}", soft_wrap=True)
    console.print(f"     or  kods web {shlex.quote(str(daemon.config))}\n", soft_wrap=True)
    _say(console, "", _COLUMNS, "dim")
    console.print()


def conclude(console: Console, outcomes: Iterable[Outcome], report: Path) -> None:
    console.print("\nChecked against the simulated truth:", style="bold")
    for kept, text in outcomes:
        _say(console, "  ok      " if kept else "  FAILED  ", text, "green" if kept else "bold red")
    console.print(f"\nReport: {report.absolute()}", soft_wrap=True)


class Commentary:
    """A row every few hours, with what the simulation does and what the daemon says between them."""

    def __init__(self, console: Console, world: World) -> None:
        self._console, self._world, self._current = console, world, Current(SATELLITE)
        self._rows, self._script = list(_ROW_HOURS), list(_SCRIPT)
        console.print(_HEADER, style="bold", soft_wrap=True)

    def hear(self, product: Product) -> None:
        hour = self._world.hour_of(product.time)
        while self._script and self._script[0][0] <= hour:
            self._event(*self._script.pop(0), "SIMULATION", "cyan")
        match product:
            case State() if self._rows and self._rows[0] <= hour:
                self._rows.pop(0)
                self._row(hour, product)
            case Alarm(active=True) if not self._is_update(product):
                why = f": {product.message}" if product.name in _EXPLAINED else ""
                label, style = product.severity.upper(), STYLES[level_of(product)]
                self._event(hour, wording.alarm_title(product) + why, label, style)
            case Alarm(active=False):
                self._event(hour, wording.alarm_title(product), "CLEARED", "green")
            case Maneuver():
                last = self._current.maneuvers.get(product.id)
                if last is None or last.status != product.status:
                    self._event(hour, wording.maneuver_line(product), "MANEUVER", "magenta")
        self._current.take(product)

    def _is_update(self, alarm: Alarm) -> bool:
        last = self._current.alarms.get(topic_of(alarm))
        return last is not None and last.active and last.severity == alarm.severity

    def _row(self, hour: float, state: State) -> None:
        error, sigma = wording.length(self._world.error_m(state)), wording.length(wording.position_sigma_m(state))
        solution, box = self._current.solution, self._current.box
        row = f"{hour:6.1f} {error:>11} {sigma:>8} {wording.box_margin(box) if box else wording.NOTHING:>11}"
        if solution and (nearest := wording.nearest_alarm(solution)):
            index, level = map(wording.log10_f2, (nearest.log10_f2, nearest.alarm_log10_f2))
            row += f"{index:>10}{level:>9}  {wording.in_words(nearest.parameter)}"
        self._console.print(row, soft_wrap=True)

    def _event(self, hour: float, text: str, label: str, style: str) -> None:
        _say(self._console, f"{hour:6.1f}  {label:<12}", text, style)


def _say(console: Console, lead: str, text: str, style: str = "") -> None:
    width = max(min(console.width, _WIDEST), 40) if console.is_terminal else _WIDEST
    lines = textwrap.fill(text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False)
    console.print(lines, style=style, soft_wrap=True)
