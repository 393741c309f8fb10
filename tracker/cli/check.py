"""`kods check`: whether a configuration is sound, and what it implies."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tracker.cli.inputs import ConfigArgument, load_setup
from tracker.cli.terminal import emit, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.config.root import Config
    from tracker.formats.observations.rough_geometry import RoughGeometry
    from tracker.monitoring.approach.given import GivenOrbit


def check(config_path: ConfigArgument) -> None:
    """Check a configuration.

    Shows how high each station sees each satellite by its first guess, what the orbits of calibrators and
    neighbours and the ionosphere's maps cover, and whether the IERS tables are fresh.
    """
    from tracker.formats.neighbours.reading import read_neighbours
    from tracker.formats.observations.rough_geometry import RoughGeometry
    from tracker.formats.text import about

    config, sky = load_setup(config_path, needs_calibrators=True)
    geometry = RoughGeometry(config, sky)
    lines = [f"{config_path} is valid: {len(config.stations)} station(s), {len(config.satellites)} satellite(s)"]
    with about(config_path), working("Checking the first guesses", len(config.satellites)) as done:
        for satellite in config.satellites:
            lines += ["", *_satellite_lines(satellite, config, sky, geometry)]
            done(1)
    for calibrator in config.calibrators:
        lines += ["", *_calibrator_lines(calibrator, config, sky)]
    for name, given in read_neighbours(config, sky).items():
        if given.orbit is None:
            raise InputError(f"{config_path}: neighbours.{name}.file: {given.fault}")
        lines += ["", *_neighbour_lines(name, given.orbit, sky)]
    if config.corrections.ionex is not None:
        lines += ["", *_ionosphere_lines(config.corrections.ionex, config, sky)]
    emit("\n".join([*lines, "", _tables_line(sky), ""]).encode(errors="replace"))


def _satellite_lines(satellite: str, config: "Config", sky: "Sky", geometry: "RoughGeometry") -> Iterator[str]:
    import numpy as np

    from tracker.astro.frames import longitude_latitude_rad, to_itrf
    from tracker.measurements.observation import Link
    from tracker.measurements.observation_types import AZIMUTH, ELEVATION

    longitude_deg, latitude_deg = np.degrees(longitude_latitude_rad(to_itrf(sky, *geometry.orbit(satellite))))
    yield f"{satellite}: longitude {longitude_deg[0]:.2f} deg, latitude within {np.abs(latitude_deg).max():.2f} deg"
    box = config.satellites[satellite].box
    if box and abs((longitude_deg[0] - box.longitude_deg + 180) % 360 - 180) > box.half_width_deg + 1:
        yield f"  Warning: the first guess is far from the box at {box.longitude_deg:g} deg"
    mask_deg, width, seen = config.estimation.min_elevation_deg, max(map(len, config.stations)), False
    for station in config.stations:
        elevations, azimuths = (geometry.day(satellite, Link(kind.name, (station,))) for kind in (ELEVATION, AZIMUTH))
        low, high = elevations.min(), elevations.max()
        span = f"{low:5.1f}" if high - low < 0.2 else f"{low:5.1f} to {high:.1f}"
        remark = f"  below the {mask_deg:g} deg mask" + " at times" * bool(high >= mask_deg) if low < mask_deg else ""
        yield f"  {station:<{width}}  azimuth {azimuths.mean() % 360:5.1f}  elevation {span} deg{remark}"
        seen = seen or high >= mask_deg
    if not seen:
        yield "  Warning: no station sees it; longitudes run east, so western ones are negative"


def _calibrator_lines(name: str, config: "Config", sky: "Sky") -> Iterator[str]:
    spans = config.references[name].spans
    ends_s = min(each.start_s for each in spans), max(each.stop_s for each in spans)
    first, last = (sky.leap_seconds.format_s(each)[:16] for each in ends_s)
    yield f"{name}: a calibrator, with an orbit from {first} to {last} in {len(spans)} piece(s)"
    if not config.biases.clock_sigma_s:
        yield "  Warning: biases.clock_sigma_s is 0, so the clocks' offsets will not be calibrated"


def _neighbour_lines(name: str, orbit: "GivenOrbit", sky: "Sky") -> Iterator[str]:
    import numpy as np

    from tracker.astro.frames import wrap_to_pi
    from tracker.astro.timescales import DAY_S, seconds
    from tracker.monitoring.approach.orbits import HORIZON_S

    file, now_s = orbit.file, seconds(sky.leap_seconds.from_unix(time.time()))
    ends_s = np.array([file.epoch_s, min(file.epoch_s + HORIZON_S, file.spans_s[-1][1])])
    epoch, last = (sky.leap_seconds.format_s(each)[:16] for each in (file.epoch_s, file.spans_s[-1][1]))
    yield f"{name}: a neighbour, from the {file.source} of {file.identity}, dated {epoch} and usable until {last}"
    middle_rad, half_rad = orbit.sector(*ends_s)
    west_deg, east_deg = np.degrees(wrap_to_pi(middle_rad + np.array([-half_rad, half_rad])))
    where = f"{west_deg:.2f} to {east_deg:.2f} deg" if half_rad < np.pi else "all round the belt"
    yield f"  longitude {where} in the {np.diff(ends_s)[0] / DAY_S:.3g} days from its date"
    variances_m2 = np.diagonal(orbit.errors(ends_s).covariances_m2, axis1=1, axis2=2)
    first, later = (", ".join(f"{each:.3g}" for each in row) for row in np.sqrt(variances_m2) / 1000)
    is_stated = orbit.settings.sigma_rtn_m or orbit.settings.sigma_growth_rtn_m_day
    basis = "by its covariances" if file.covariances else "as stated" if is_stated else "by default"
    yield f"  radial, along-track and normal sigmas {basis}: {first} km, growing to {later} km"
    if shortfall := orbit.shortfall(now_s, now_s + HORIZON_S, sky.leap_seconds):
        yield f"  Warning: by this clock, {shortfall.reason}"


def _ionosphere_lines(path: str, config: "Config", sky: "Sky") -> Iterator[str]:
    from pathlib import Path

    from tracker.measurements.carriers import Carriers
    from tracker.measurements.observation import Link
    from tracker.service.plugins.map_files import MapFiles

    files = MapFiles(Path(path), sky.leap_seconds)
    files.rescan()
    for first_s, last_s in files.spans_s[-1:]:
        list(files.around((first_s + last_s) / 2))  # the latest is read in full
    if spans_s := files.spans_s:
        first, last = (sky.leap_seconds.format_s(each)[:16] for each in (spans_s[0][0], max(end for _, end in spans_s)))
        yield f"The ionosphere has {len(spans_s)} file(s) of maps, from {first} to {last}"
    else:
        yield f"Warning: the ionosphere has no maps in {path}"
    for fault in files.faults:
        yield f"  Warning: {fault}"
    for satellite in (*config.satellites, *config.calibrators):
        for link in map(Link.parse, {**config.links, **config.observed(satellite).links}):
            if lacking := Carriers.of(config, satellite, link).lacks(link.definition):
                yield f"  Warning: {link.name} of {satellite} has no {' or '.join(lacking)}"


def _tables_line(sky: "Sky") -> str:
    from tracker.astro.timescales import DAY_S, seconds

    if stale := sky.staleness(seconds(sky.leap_seconds.from_unix(time.time()))):
        return f"Warning: {stale}; upgrade astropy-iers-data, or name fresh files in [tables]"
    ends_s = sky.orientation.trusted_span_s()[1], sky.leap_seconds.expiry_day * DAY_S
    orientation, leaps = (sky.leap_seconds.format_s(end_s + DAY_S / 2)[:10] for end_s in ends_s)
    return f"The tables are fresh: Earth orientation until {orientation}, leap seconds until {leaps}"
