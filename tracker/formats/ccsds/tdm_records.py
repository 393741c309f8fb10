"""One TDM segment's records, made into observations."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

from tracker.astro.timescales import seconds
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import Entry, instant
from tracker.formats.ccsds.tdm_angles import Reduction, angle_meaning, reduction
from tracker.formats.ccsds.tdm_clocks import clock_meaning
from tracker.formats.ccsds.tdm_intervals import to_middle
from tracker.formats.ccsds.tdm_meaning import Meaning
from tracker.formats.ccsds.tdm_metadata import Metadata, UndeclaredConventionError
from tracker.formats.ccsds.tdm_signals import delay_meaning, doppler_meaning, frequency_meaning, range_meaning
from tracker.formats.conventions import number
from tracker.formats.reading import Reading, Skips
from tracker.measurements.observation import Observation
from tracker.messages import ObservationMessage

_MEANINGS: dict[str, Callable[[Metadata, str], Meaning]] = {
    "RANGE": range_meaning,
    "DOR": delay_meaning,
    "VLBI_DELAY": delay_meaning,
    "DOPPLER_INSTANTANEOUS": doppler_meaning,
    "DOPPLER_INTEGRATED": doppler_meaning,
    "RECEIVE_FREQ": frequency_meaning,
    "ANGLE_1": angle_meaning,
    "ANGLE_2": angle_meaning,
}
_CLOCK = "CLOCK_BIAS"
_COMPANIONS = ("MAG", "RCS", "CARRIER_POWER", "PC_N0", "PR_N0", "CLOCK_DRIFT")
"""These come with records that are used, and passing over them costs no observation."""


class Records:
    """Raises InputError if a needed setting is missing."""

    def __init__(self, records: list[Entry], metadata: Metadata, *, claimed_station_minus_scale: bool) -> None:
        self._records, self._metadata, self._conventions = records, metadata, metadata.conventions
        self._claimed = claimed_station_minus_scale
        self._keywords = {record.key for record in records}
        self._meanings: dict[str, Meaning | str] = {}
        for record in records:
            if record.key not in self._meanings:
                self._meanings[record.key] = self._meaning_or_reason(record)
        usable = [each for each in self._meanings.values() if isinstance(each, Meaning)]
        self._carriers: dict[str, list[tuple[int, float]]] = {each.carrier: [] for each in usable if each.carrier}
        self._warnings = [each.warning for each in usable if each.warning]

    def read(self, reading: Reading, skips: Skips) -> dict[str, list[Observation]]:
        """Each record becomes an observation, serves one, or goes to `skips`.

        Returns what the user must be told of the segment, with the observations that each caution is about.
        """
        found: list[tuple[Entry, Observation]] = []
        # Carriers come first, since the standard puts records in no order.
        for record in sorted(self._records, key=lambda each: each.key not in self._carriers):
            meaning = self._meanings[record.key]
            try:
                if record.key in self._carriers:
                    self._add_carrier(record)
                elif record.key in _COMPANIONS:
                    skips.add_unused([record.key])
                elif isinstance(meaning, str):
                    skips.add(record.line, f"{record.key[:40]}: {meaning}")
                else:
                    found.append((record, self._observation(record, meaning)))
            except InputError as error:
                skips.add(record.line, f"{record.key}: {error}")
        reading.observations += self._reduced(found, skips)
        reading.warnings += [each for each in dict.fromkeys(self._warnings) if each not in reading.warnings]
        return self._cautions(found)

    def _cautions(self, found: list[tuple[Entry, Observation]]) -> dict[str, list[Observation]]:
        cautions = {caution: [each for _, each in found] for caution in self._metadata.cautions() if found}
        for record, each in found:
            if isinstance(meaning := self._meanings[record.key], Meaning) and meaning.to_middle.assumption:
                cautions.setdefault(meaning.to_middle.assumption, []).append(each)
        return cautions

    def _meaning_or_reason(self, record: Entry) -> Meaning | str:
        try:
            meaning = self._meaning(record.key)
            return replace(meaning, to_middle=to_middle(self._metadata, record.key, self._keywords))
        except UndeclaredConventionError as error:
            raise InputError(f"line {record.line}: {error}") from None
        except InputError as error:
            return str(error)

    def _meaning(self, keyword: str) -> Meaning:
        if keyword == _CLOCK:
            return clock_meaning(self._metadata, claimed_station_minus_scale=self._claimed)
        if keyword.startswith("RECEIVE_FREQ_"):
            raise InputError(
                "a received frequency is used only as a difference, in RECEIVE_FREQ with MODE = SINGLE_DIFF"
            )
        if keyword not in _MEANINGS:
            raise InputError(f"the tracker uses only {', '.join(_MEANINGS)} and {_CLOCK}")
        if self._metadata.word("MODE") not in ("", "SEQUENTIAL", "SINGLE_DIFF"):
            raise InputError(f"not used with MODE = {self._metadata.word('MODE')}")
        return _MEANINGS[keyword](self._metadata, keyword)

    def _time_and_value(self, record: Entry, unit: str) -> tuple[int, float]:
        parts = record.value.rsplit(None, 1)
        if len(parts) == 2 and parts[1].lower() == f"[{unit}]":
            parts = parts[0].rsplit(None, 1)
        if len(parts) != 2:
            raise InputError("needs a time and a value")
        written = number(parts[1])
        return instant(parts[0], self._metadata.values, self._conventions.leap_seconds), written

    def _add_carrier(self, record: Entry) -> None:
        time_ns, frequency_hz = self._time_and_value(record, "hz")
        frequency_hz += self._metadata.correction("TRANSMIT")
        if not 1e7 <= frequency_hz <= 1e12:
            raise InputError(f"{frequency_hz:g} is no carrier's frequency in hertz")
        history = self._carriers[record.key]
        history.insert(bisect_right(history, time_ns, key=itemgetter(0)), (time_ns, frequency_hz))

    def _carrier_hz(self, keyword: str, time_ns: int) -> float:
        """The one last set, or else the first."""
        if not (history := self._carriers[keyword]):
            raise InputError(f"a difference in hertz needs the carrier, as a {keyword} in the same segment")
        return history[max(bisect_right(history, time_ns, key=itemgetter(0)) - 1, 0)][1]

    def _observation(self, record: Entry, meaning: Meaning) -> Observation:
        time_ns, written = self._time_and_value(record, meaning.unit)
        value = meaning.value(written) / (self._carrier_hz(meaning.carrier, time_ns) if meaning.carrier else 1.0)
        link, time = meaning.link, self._conventions.leap_seconds.format(time_ns)
        message = ObservationMessage(meaning.satellite, link.type, [*link.stations], time, value, meaning.sigma)
        message.modulus = meaning.modulus
        try:
            observation = self._conventions.intake.observation(message)
        except InputError as error:
            raise InputError(meaning.doubt(value) or error) from None
        return observation._replace(time_ns=time_ns + meaning.to_tag_ns(observation, self._conventions.rough_range_m))

    def _reduced(self, found: list[tuple[Entry, Observation]], skips: Skips) -> list[Observation]:
        """With each pair of angles against the stars on GCRF's axes, and in their station's convention."""
        station = next((each.link.stations[0] for _, each in found if each.link.definition.is_optical), None)
        if station is None or (needed := reduction(self._metadata, station)) == Reduction():
            return [each for _, each in found]
        from tracker.formats.ccsds.tdm_directions import reduced_deg  # it loads the numerical stack

        # Where a time is repeated the first value stands, as it does for every observation.
        angles = {(record.key, each.time_ns): each.value for record, each in reversed(found)}
        sky, settings, observations = self._conventions.sky, self._conventions.config.stations[station], []
        for record, each in found:
            if not each.link.definition.is_optical:
                observations.append(each)
                continue
            is_first = record.key == "ANGLE_1"
            other = "ANGLE_2" if is_first else "ANGLE_1"
            if (other_deg := angles.get((other, each.time_ns))) is None:
                skips.add(
                    record.line, f"{record.key}: needs an {other} of the same time, to be turned onto GCRF's axes"
                )
                continue
            pair_deg = (each.value, other_deg) if is_first else (other_deg, each.value)
            value_deg = reduced_deg(pair_deg, needed, settings, sky, seconds(each.time_ns))[not is_first]
            observations.append(each._replace(value=value_deg))
        return observations
