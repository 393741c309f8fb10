"""What truly happens to the demo's satellite. The daemon learns of it only through the observations."""

import math
from itertools import groupby

from msgspec.structs import replace

from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S, nanoseconds, seconds
from tracker.config.network import Initial
from tracker.estimation.events import Plan
from tracker.formats.configuration.loading import load_config
from tracker.messages import State
from tracker.studies.simulation import Outage, Scenario, simulate, usual_links
from tracker.tracking.inbox.intake import Intake
from tracker.views.demo.process import NETWORK

SATELLITE = "DEMO"
START = "2025-05-05T00:00:00Z"
HOURS, INTERVAL_S = 120, 300.0
BURN_HOUR, BURN_S, BURN_RTN_M_S = 30.2, 60.0, (0.0, 0.025, 0.0)
OUTAGE_HOURS = 48, 102
"""Longer than the batch's window, so that the last delay slides out of it."""
_TRUE_START = Initial(START, "ITRF", (39_823_600.0, 13_868_100.0, 9_000.0), (0.227, -0.653, 1.5))


class World:
    """The observations hour by hour, and the truth behind them."""

    def __init__(self) -> None:
        config, sky = load_config(NETWORK), Sky.load(None, None)
        config = replace(config, satellites={SATELLITE: replace(config.satellites[SATELLITE], initial=_TRUE_START)})
        self.leap_seconds, links = sky.leap_seconds, usual_links(config)
        start_ns = self.leap_seconds.parse(START)
        self._start_s = seconds(start_ns)
        burn_s, lost_s, back_s = (self._start_s + hour * HOUR_S for hour in (BURN_HOUR, *OUTAGE_HOURS))
        scenario = Scenario(
            SATELLITE,
            start_ns,
            HOURS * HOUR_S,
            INTERVAL_S,
            links,
            burns=[Plan("unannounced", burn_s, burn_s + BURN_S, BURN_RTN_M_S)],
            outages=[Outage(tuple(link for link in links if link.clock_signs), lost_s, back_s)],
        )
        pieces = list(simulate(config, sky, scenario))
        messages = map(Intake(config, self.leap_seconds).message, (o for piece in pieces for o in piece.observations))
        self.hours = [list(group) for _, group in groupby(messages, lambda each: int(self.hour_of(each.time)))]
        self._positions_m = {
            self.leap_seconds.format_s(time_s): state[:3]
            for piece in pieces
            for time_s, state in zip(piece.times_s.tolist(), piece.states_gcrf.tolist(), strict=True)
        }

    def hour_of(self, time: str) -> float:
        return (seconds(self.leap_seconds.parse(time)) - self._start_s) / HOUR_S

    def unix_s(self, hour: float) -> float:
        return self.leap_seconds.to_unix(nanoseconds(self._start_s + hour * HOUR_S))

    def error_m(self, state: State) -> float:
        return math.dist(state.position_m, self._positions_m[state.time])
