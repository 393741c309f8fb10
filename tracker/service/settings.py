"""Everything that the daemon reads from files, and reading it again while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config, with_references
from tracker.service.access import Credentials
from tracker.service.alarms import ServiceAlarms
from tracker.service.plugins.loading import Plugins, describe, load_plugins
from tracker.service.process.logs import log
from tracker.service.process.worker import Worker

_NEED_A_RESTART = ("ingest", "publish", "metrics", "state_dir", "upstream")


@dataclass(frozen=True, slots=True)
class Settings:
    config: Config
    sky: Sky
    credentials: Credentials | None
    plugins: Plugins

    @classmethod
    def load(cls, path: Path) -> "Settings":
        """Raises InputError."""
        config = load_config(path, lambda text: log.warning("settings ignored", message=text))
        credentials = Credentials.load(config.service.curve) if config.service.curve else None
        return cls(config, _load_sky(config), credentials, load_plugins(config))


class Reloader:
    """Reads files in a thread of its own. Good settings go to `deliver`; bad ones raise an alarm and change nothing."""

    def __init__(
        self, path: Path, settings: Settings, alarms: ServiceAlarms, deliver: Callable[[Settings], None]
    ) -> None:
        self._path, self._settings, self._alarms, self._deliver = path, settings, alarms, deliver
        self._worker = Worker("reload")
        self._tables, self._references = _Watch(_table_paths(settings.config)), _Watch(_orbit_paths(settings.config))

    def reload(self) -> None:
        self._worker.submit(self._reload_all)

    def tend(self) -> None:
        """Look for new IERS files and calibrators' orbits. Call each second."""
        if not self._worker.waiting:
            self._worker.submit(self._watch_tables)
            self._worker.submit(self._watch_references)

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
        self._adopt(settings)

    def _watch_references(self) -> None:
        config, sky = self._settings.config, self._settings.sky
        if self._references.has_changed(_orbit_paths(config)):
            self._settings = replace(self._settings, config=with_references(config, sky.leap_seconds))
            self._deliver(self._settings)

    def _watch_tables(self) -> None:
        if not self._tables.has_changed(_table_paths(self._settings.config)):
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


class _Watch:
    """Tells once of each change to some files, when they have stopped changing: till then they are being copied."""

    def __init__(self, paths: list[str]) -> None:
        self._read = self._seen = _stamps(paths)

    def has_changed(self, paths: list[str]) -> bool:
        last, self._seen = self._seen, _stamps(paths)
        if self._seen != last or self._seen == self._read:
            return False
        self._read = self._seen
        return True


def _stamps(paths: list[str]) -> list[tuple[int, int, int] | None]:
    stamps: list[tuple[int, int, int] | None] = []
    for path in paths:
        try:
            status = Path(path).stat()
            stamps.append((status.st_ino, status.st_size, status.st_mtime_ns))
        except OSError:
            stamps.append(None)
    return stamps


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
