"""Comparing the names of stations and satellites, however a file spells them."""

import unicodedata
from functools import lru_cache

from tracker.formats.text import ascii_text

_QUOTES = "'\"\u2018\u2019\u201c\u201d"


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The form in which names are compared. As in CCSDS files, a run of spaces is the same as an underscore."""
    bare = name[:256].strip().strip(_QUOTES).replace("\u2019", "'")
    return "_".join(unicodedata.normalize("NFKC", bare).casefold().split())


def spellings(name: str) -> set[str]:
    """Folded: the name itself, and the name as a format that allows only ASCII holds it."""
    return {fold(name), fold(ascii_text(name))}
