"""What all tables of the configuration share."""

import unicodedata
from typing import Annotated

from msgspec import Meta, Struct

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}\Z"
"""For the ids of burns, and thrusters."""
PROPER_NAME_PATTERN = r"^[^\W_](?:[\w.+'()-]| (?! )){0,63}(?<![ '])\Z"
"""For stations and satellites. Topics, links, tables and file names use the other signs to set names apart."""

PlainName = Annotated[str, Meta(pattern=NAME_PATTERN)]
Name = Annotated[str, Meta(pattern=PROPER_NAME_PATTERN)]
Text = Annotated[str, Meta(pattern=r"^[!-~]([ -~]{0,198}[!-~])?\Z")]
"""For a line of a CCSDS file, which is printable ASCII."""
# The upper bound keeps out `inf`, which TOML allows.
Positive = Annotated[float, Meta(gt=0, le=1e12)]
NonNegative = Annotated[float, Meta(ge=0, le=1e12)]
PathSetting = Annotated[str, Meta(min_length=1, extra={"path": True})]
"""A file or folder. Loading the configuration makes it absolute, starting from the configuration's folder."""


def composed(name: str) -> str:
    """Unicode can hold `ö` as one character or as two. Names are kept in the first form, NFC."""
    return unicodedata.normalize("NFC", name)


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of settings. An unknown key is an error."""
