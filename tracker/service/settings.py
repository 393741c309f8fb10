"""Everything that the daemon reads from files, and reading it again while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config, with_references
from tracker.formats.neighbours.reading import read_neighbours
from tracker.monitoring.approach.given import Given
from tracker.service.access import Credentials
from tracker.service.alarms import ServiceAlarms
from tracker.service.plugins.loading import Plugins, describe, load_plugins
from tracker.service.process.logs import log
from tracker.service.process.worker import Worker
from tracker.service.watching import Stamps, Watch, stamps

_NEED_A_RESTART = ("ingest", "publish", "metrics", "state_dir", "upstream")


@dataclass(frozen=True, slots=True)
class Settings:
    config: Config
    sky: Sky
    credentials: Credentials | None
    plugins: Plugins
    neighbours: Mapping[str, Given]
    neighbour_stamps: Stamps
    """Of their files, just before they were first read."""

    @classmethod
    def load(cls, path: Path) -> "Settings":
        """Raises InputError."""
        config = load_config(path, lambda text: log.warning("settings ignored", message=text))
        credentials = Credentials.load(config.service.curve) if config.service.curve else None
        sky, before = _load_sky(config), stamps(_neighbour_paths(config))
        return cls(config, sky, credentials, load_plugins(config), read_neighbours(config, sky), before)


class Reloader:
    """Reads files in a thread of its own. Good settings go to `deliver`; bad ones raise an alarm and change nothing."""

    def __init__(
        self, path: Path, settings: Settings, alarms: ServiceAlarms, deliver: Callable[[Settings], None]
    ) -> None:
        self._path, self._settings, self._alarms, self._deliver = path, settings, alarms, deliver
        self._worker = Worker("reload")
        self._tables = Watch(stamps(_table_paths(settings.config)))
        self._references = Watch(stamps(_orbit_paths(settings.config)))
        self._neighbours = Watch(settings.neighbour_stamps)
        self._report_neighbours(settings.neighbours)

    def reload(self) -> None:
        self._worker.submit(self._reload_all)

    def tend(self) -> None:
        """Look for new IERS files, and new orbits of calibrators and neighbours. Call each second."""
        if not self._worker.waiting:
            self._worker.submit(self._watch_tables)
            self._worker.submit(self._watch_references)
            self._worker.submit(self._watch_neighbours)

    def _reload_all(self) -> None:
        try:
            settings = Settings.load(self._path)
            _check_restart_not_needed(self._settings, settings)
            if settings.config.tables == self._settings.config.tables:
                _check_not_older(self._settings.sky, settings.sky)
        except Exception as error:
            self._alarms.report("config_rejected", f"The old settings stay in force: {describe(error)}")
            return
        self._alarms.resolve("config_rejected")
        self._neighbours = Watch(settings.neighbour_stamps)
        self._adopt(replace(settings, neighbours=self._or_last_good(settings.config, settings.neighbours)))

    def _watch_neighbours(self) -> None:
        config = self._settings.config
        if changed := self._neighbours.changed(_neighbour_paths(config)):
            names = [name for name, each in config.neighbours.items() if each.file in changed]
            try:
                new = read_neighbours(config, self._settings.sky, names)
            except Exception as error:  # nobody else would hear of a bug in this thread
                new = dict.fromkeys(names, Given(fault=describe(error)))
            read = {**self._settings.neighbours, **new}
            self._settings = replace(self._settings, neighbours=self._or_last_good(config, read))
            self._deliver(self._settings)

    def _or_last_good(self, config: Config, read: Mapping[str, Given]) -> dict[str, Given]:
        """An orbit outlasts a bad file, but not a change of its settings, which may mean another object."""
        old, kept = self._settings.neighbours, dict(read)
        for name, new in read.items():
            if new.fault and name in old and (orbit := old[name].orbit) and orbit.settings == config.neighbours[name]:
                kept[name] = Given(orbit, new.fault)
        for name in old.keys() - {name for name, each in kept.items() if each.fault}:
            self._alarms.resolve("neighbour_rejected", name)
        self._report_neighbours(kept)
        return kept

    def _report_neighbours(self, neighbours: Mapping[str, Given]) -> None:
        for name, each in neighbours.items():
            if each.fault:
                outcome = f"The last good orbit of {name} stays in force" if each.orbit else f"{name} is not screened"
                self._alarms.report("neighbour_rejected", f"{outcome}: {each.fault}", subject=name)

    def _watch_references(self) -> None:
        config, sky = self._settings.config, self._settings.sky
        if self._references.changed(_orbit_paths(config)):
            self._settings = replace(self._settings, config=with_references(config, sky.leap_seconds))
            self._deliver(self._settings)

    def _watch_tables(self) -> None:
        if not self._tables.changed(_table_paths(self._settings.config)):
            return
        try:
            sky = _load_sky(self._settings.config)
            _check_not_older(self._settings.sky, sky)
        except Exception as error:
            self._alarms.report("tables_rejected", f"The last good IERS tables stay in force: {describe(error)}")
            return
        self._adopt(replace(self._settings, sky=sky))

    def _adopt(self, settings: Settings) -> None:
        self._settings = settings
        self._alarms.resolve("tables_rejected")
        self._deliver(settings)


def _load_sky(config: Config) -> Sky:
    return Sky.load(config.tables.earth_orientation, config.tables.leap_seconds)


def _table_paths(config: Config) -> list[str]:
    return list(filter(None, (config.tables.earth_orientation, config.tables.leap_seconds)))


def _orbit_paths(config: Config) -> list[str]:
    return [calibrator.reference.file for calibrator in config.calibrators.values()]


def _neighbour_paths(config: Config) -> list[str]:
    return [neighbour.file for neighbour in config.neighbours.values()]


def _check_not_older(old: Sky, new: Sky) -> None:
    if new.orientation.last_measured_day < old.orientation.last_measured_day:
        raise InputError("tables.earth_orientation is older than the table in use")
    if new.leap_seconds.expiry_day < old.leap_seconds.expiry_day:
        raise InputError("tables.leap_seconds is older than the table in use")


def _check_restart_not_needed(old: Settings, new: Settings) -> None:
    changed = [key for key in _NEED_A_RESTART if getattr(old.config.service, key) != getattr(new.config.service, key)]
    if (old.credentials and old.credentials.secret) != (new.credentials and new.credentials.secret):
        changed.append("curve.secret_key")
    if changed:
        raise InputError(f"a change of service.{changed[0]} needs a restart")
