"""One satellite's planned burns, from the configuration and from commands."""

from tracker.astro.timescales import LeapSeconds, seconds
from tracker.config.network import PlannedBurn, Satellite
from tracker.estimation.events import SHORTEST_BURN_S, Plan
from tracker.messages import BurnCommand, PlanBurn


class Plans:
    """A command overrides a configured burn with the same id."""

    def __init__(self, satellite: Satellite, leap_seconds: LeapSeconds) -> None:
        self._leap_seconds = leap_seconds
        self._plans = {burn.id: self._plan(burn) for burn in satellite.burns}
        self._commands: dict[str, BurnCommand] = {}

    def reconfigured(self, satellite: Satellite, leap_seconds: LeapSeconds) -> "Plans":
        plans = Plans(satellite, leap_seconds)
        for command in self._commands.values():
            plans.obey(command)
        return plans

    def all(self) -> tuple[Plan, ...]:
        return tuple(self._plans.values())

    def obey(self, command: BurnCommand) -> bool:
        """Returns whether anything changed."""
        self._commands[command.id] = command
        old = self._plans.pop(command.id, None)
        if isinstance(command, PlanBurn):
            self._plans[command.id] = self._plan(command)
        return old != self._plans.get(command.id)

    def _plan(self, burn: PlannedBurn | PlanBurn) -> Plan:
        start_s = seconds(self._leap_seconds.parse(burn.start))
        return Plan(burn.id, start_s, start_s + max(burn.duration_s, SHORTEST_BURN_S), burn.delta_v_rtn_m_s)
