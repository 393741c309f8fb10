"""A sink that keeps each satellite's latest ephemeris in a CCSDS OEM file."""

import msgspec

from tracker.config.base import Table
from tracker.formats.atomic import replace_file
from tracker.formats.ccsds.oem_writer import oem_text
from tracker.messages import Ephemeris, Product
from tracker.plugin_api import PluginContext


class OemWriter:
    """Replaces `SATELLITE.oem` at each refresh. A reader sees the old file or the new, never a part."""

    def __init__(self, context: PluginContext) -> None:
        msgspec.convert(context.options, Table)  # it has no options
        self._folder = context.folder

    def write(self, product: Product) -> None:
        if isinstance(product, Ephemeris):
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_file(self._folder / f"{product.satellite}.oem", oem_text(product))
