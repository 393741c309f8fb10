"""A sink that keeps each satellite's latest ephemeris in a CCSDS OEM file."""

from typing import Literal

import msgspec

from tracker.messages import Ephemeris, Product
from tracker.plugin_api import PluginContext, write_oem


class OemWriterOptions(msgspec.Struct, forbid_unknown_fields=True):
    """By default the frame is that of `[ephemeris]`."""

    frame: Literal["GCRF", "EME2000", "TOD", "TEME", "ITRF"] | None = None


class OemWriter:
    """Replaces `SATELLITE.oem` at each refresh. A reader sees the old file or the new, never a part."""

    def __init__(self, context: PluginContext) -> None:
        self._frame = msgspec.convert(context.options, OemWriterOptions).frame
        self._folder, self._config = context.folder, context.config

    def write(self, product: Product) -> None:
        if isinstance(product, Ephemeris):
            self._folder.mkdir(parents=True, exist_ok=True)
            write_oem(self._folder / f"{product.satellite}.oem", product, self._config, self._frame)
