"""A sink that keeps each satellite's latest ephemeris in a CCSDS OEM file."""

import msgspec

from tracker.messages import Ephemeris, Product
from tracker.plugin_api import PluginContext, write_oem


class OemWriterOptions(msgspec.Struct, forbid_unknown_fields=True):
    """There are none."""


class OemWriter:
    """Replaces `SATELLITE.oem` at each refresh. A reader sees the old file or the new, never a part."""

    def __init__(self, context: PluginContext) -> None:
        msgspec.convert(context.options, OemWriterOptions)
        self._folder = context.folder

    def write(self, product: Product) -> None:
        if isinstance(product, Ephemeris):
            self._folder.mkdir(parents=True, exist_ok=True)
            write_oem(self._folder / f"{product.satellite}.oem", product)
