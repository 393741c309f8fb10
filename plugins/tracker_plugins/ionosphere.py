"""The ionosphere's first-order delay, from the signal's frequency and the vertical electron content.

The ionosphere is taken as a thin shell (IERS Conventions 2010, section 9.4). Ranges and delays are corrected.
Its effect on angles and rates is left alone.
"""

import math
from typing import Annotated

import erfa
import msgspec
import numpy as np

from tracker.messages import ObservationMessage, Vector
from tracker.plugin_api import InputError, PluginContext, ionospheric_shares

_SHELL_RADIUS_M = 6_371_000.0 + 450_000.0

Frequency = Annotated[float, msgspec.Meta(ge=3e7, le=1e12)]
Content = Annotated[float, msgspec.Meta(ge=0, le=1000)]


class IonosphereOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    downlink_hz: Frequency
    vertical_tecu: Content
    """1 TECU is 1e16 electrons per square metre."""
    uplink_hz: Frequency | None = None
    """By default the downlink's."""
    station_tecu: dict[str, Content] = msgspec.field(default_factory=dict)
    satellites: frozenset[str] | None = None
    """Those that use these frequencies; by default all."""


class Ionosphere:
    def __init__(self, context: PluginContext) -> None:
        options = self._options = msgspec.convert(context.options, IonosphereOptions)
        config = context.config
        unknown = (options.station_tecu.keys() - config.stations) | (
            (options.satellites or set()) - config.satellites.keys() - config.calibrators.keys()
        )
        if unknown:
            raise InputError(f"{min(unknown)!r} is not in the configuration")
        self._sites_itrf_m = {
            name: _site_itrf_m(each.longitude_deg, each.latitude_deg, each.height_m)
            for name, each in config.stations.items()
        }

    def excess(self, observation: ObservationMessage, satellite_itrf_m: Vector) -> float:
        options = self._options
        if options.satellites is not None and observation.satellite not in options.satellites:
            return 0.0
        shares = ionospheric_shares(observation, options.uplink_hz or options.downlink_hz, options.downlink_hz)
        paths = zip(shares, observation.stations, strict=True)
        return sum(share * self._slant_tecu(station, satellite_itrf_m) for share, station in paths)

    def _slant_tecu(self, station: str, satellite_itrf_m: Vector) -> float:
        site = self._sites_itrf_m[station]
        sight = [far - near for far, near in zip(satellite_itrf_m, site, strict=True)]
        along_m = sum(a * b for a, b in zip(site, sight, strict=True)) / math.hypot(*sight)
        # The ray passes the Earth's centre at the shell's radius times the sine of its zenith angle there.
        sine_squared = (math.hypot(*site) ** 2 - along_m**2) / _SHELL_RADIUS_M**2
        return self._options.station_tecu.get(station, self._options.vertical_tecu) / math.sqrt(1 - sine_squared)


def _site_itrf_m(longitude_deg: float, latitude_deg: float, height_m: float) -> list[float]:
    longitude_rad, latitude_rad = np.radians([longitude_deg, latitude_deg])
    return list(erfa.gd2gc(erfa.WGS84, longitude_rad, latitude_rad, height_m).tolist())
