"""An ephemeris in another frame than GCRF."""

from functools import cache, lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import seconds
from tracker.config.root import Config
from tracker.config.tracking import Tables
from tracker.errors import InputError
from tracker.messages import Ephemeris, Segment

_Table = TypeVar("_Table", Ephemeris, Segment)


def as_configured(ephemeris: Ephemeris, config: Config | None, frame: str | None) -> Ephemeris:
    """In the frame that is named, or else in the configuration's for an OEM."""
    frame = frame or (config.ephemeris.frame if config else ephemeris.frame)
    if frame == ephemeris.frame:
        return ephemeris
    tables = config.tables if config else Tables()
    paths = tables.earth_orientation, tables.leap_seconds
    return in_frame(ephemeris, _sky(*paths, tuple(path and Path(path).stat().st_mtime_ns for path in paths)), frame)


@lru_cache(maxsize=1)
def _sky(earth_orientation: str | None, leap_seconds: str | None, _modified: object) -> Sky:
    """A sink writes at each refresh of each satellite, and reading the tables costs more than that."""
    return Sky.load(earth_orientation, leap_seconds)


def in_frame(ephemeris: Ephemeris, sky: Sky, frame: str) -> Ephemeris:
    """With its segments and covariances. Raises InputError."""
    if frame == ephemeris.frame:
        return ephemeris
    if ephemeris.frame != "GCRF":
        raise InputError(f"the ephemeris is in {ephemeris.frame}, and only one in GCRF can be turned")

    @cache
    def matrix(time: str) -> Floats:
        return from_gcrf(sky, frame, seconds(sky.leap_seconds.parse(time)))

    def turned(table: _Table) -> _Table:
        states = np.einsum(
            "kij,kj->ki", [*map(matrix, table.times)], np.hstack([table.positions_m, table.velocities_m_s])
        )
        return replace(
            table, positions_m=states[:, :3].round(4).tolist(), velocities_m_s=states[:, 3:].round(8).tolist()
        )

    pairs = zip(map(matrix, ephemeris.covariance_times), ephemeris.covariances, strict=True)
    covariances = [each @ covariance @ each.T for each, covariance in pairs]
    return replace(
        turned(ephemeris),
        frame=frame,
        segments=[turned(segment) for segment in ephemeris.segments],
        covariances=[((each + each.T) / 2).tolist() for each in covariances],
    )
