"""What the CCSDS messages share: their two syntaxes, KVN and XML, and their time systems.

Both syntaxes become one stream of keywords with line numbers, so that a fault costs one record and can be found.
"""

import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple
from xml.parsers import expat

from tracker.astro.timescales import NS, TT_MINUS_TAI_S, LeapSeconds
from tracker.astro.written_times import iso_8601
from tracker.errors import InputError
from tracker.formats.text import MAX_LINE_LENGTH, MAX_NESTING, MIB, ascii_text, split_lines

_VERSION_KEY = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_KVN_START = re.compile(r"^[ \t]*CCSDS_[A-Z]{3}_VERS[ \t]*=", re.MULTILINE | re.IGNORECASE)
_BLOCKS = {"METADATA": "META", "DATA": "DATA", "COVARIANCEMATRIX": "COVARIANCE"}
_MESSAGES = ("TDM", "OPM", "OEM", "OMM", "OCM", "AEM", "APM", "ACM", "CDM", "RDM")
_LONGEST_COMMENT = 254 - len("COMMENT ")
"""The standards limit a line of KVN."""
_NO_LEAPS = LeapSeconds((0,), (0,), 0)
_TAI_MINUS_NS = {"TAI": 0, "GPS": 19 * NS, "TT": -round(TT_MINUS_TAI_S * NS)}


class Entry(NamedTuple):
    """`KEY = value`. A marker such as META_START has no value, and a row of numbers has no key."""

    line: int
    key: str
    value: str


def is_ccsds(text: str) -> bool:
    """Whether the text is XML, or has a CCSDS version line near its top."""
    head = text[:65536]
    return head.lstrip().startswith("<") or bool(_KVN_START.search(head))


def entries(text: str) -> Iterator[Entry]:
    """The content without its comments, with keys in upper case. Raises InputError."""
    return _xml_entries(text) if text[:65536].lstrip().startswith("<") else _kvn_entries(text)


def message_kind(entry: Entry) -> str | None:
    """Such as `TDM`, if the entry begins a message."""
    match = _VERSION_KEY.fullmatch(entry.key)
    return match[1] if match else None


def instant(text: str, metadata: Mapping[str, str], leap_seconds: LeapSeconds) -> int:
    """The instant of an epoch in the segment's time system."""
    system = metadata.get("TIME_SYSTEM", "").upper()
    if system != "UTC" and system not in _TAI_MINUS_NS:
        raise InputError(f"TIME_SYSTEM is {system[:20] or 'missing'}; UTC, {', '.join(_TAI_MINUS_NS)} can be read")
    parse = leap_seconds.parse if system == "UTC" else _NO_LEAPS.parse
    try:
        time_ns = parse(text)
    except InputError:
        time_ns = parse(iso_8601(text))
    return time_ns + _TAI_MINUS_NS.get(system, 0)


def header_lines(kind: str, comments: list[str], originator: str | None = None, version: str = "2.0") -> list[str]:
    """The start of a KVN message, by default of the version that the most tools read."""
    return [
        f"CCSDS_{kind}_VERS = {version}",
        *comment_lines(comments),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        f"ORIGINATOR = {originator or 'KODS-TRACKER'}",
    ]


def comment_lines(comments: list[str]) -> list[str]:
    return [f"COMMENT {part}" for comment in comments for part in textwrap.wrap(ascii_text(comment), _LONGEST_COMMENT)]


def epoch_text(time: str) -> str:
    """A product's time without its Z, which not every reader takes."""
    return time.removesuffix("Z")


def _kvn_entries(text: str) -> Iterator[Entry]:
    for k, written in enumerate(split_lines(text), 1):
        line = written.strip()
        if not line or line[:7].upper() == "COMMENT":
            continue
        key, equals, value = line.partition("=")
        if equals or line.upper().endswith(("_START", "_STOP")):
            yield Entry(k, key.rstrip().upper(), value.lstrip())
        else:
            yield Entry(k, "", line)


def _xml_entries(text: str) -> Iterator[Entry]:
    start = len(text) - len(text.lstrip())
    reader = _XmlReader(first_line=text.count("\n", 0, start))
    try:
        for at in range(start, len(text), MIB):
            yield from reader.feed(text[at : at + MIB])
        yield from reader.feed("")
    except expat.ExpatError as error:
        raise InputError(f"line {reader.line}: not valid XML: {expat.ErrorString(error.code)}") from None


class _XmlReader:
    """Turns elements into the entries that KVN would have."""

    def __init__(self, first_line: int) -> None:
        self._first_line = first_line
        self._entries: list[Entry] = []
        self._open: list[str] = []
        self._text: list[str] | None = None
        self._units = ""
        self._record: list[Entry] = []
        self._fed = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    @property
    def line(self) -> int:
        return self._first_line + self._parser.CurrentLineNumber

    def feed(self, text: str) -> list[Entry]:
        """The entries that this piece completes. An empty piece ends the document."""
        self._parser.Parse(text, not text)
        # expat scans an unfinished tag again with each piece, which would make the cost quadratic.
        self._fed += len(text.encode())
        if self._fed - self._parser.CurrentByteIndex > MAX_LINE_LENGTH:
            raise InputError(f"line {self.line}: a tag is longer than the limit of {MAX_LINE_LENGTH // MIB} MiB")
        done, self._entries = self._entries, []
        return done

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(
            f"line {self.line}: XML with a DOCTYPE is refused, since its entities can expand without limit"
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].upper()
        self._open.append(name)
        if len(self._open) > MAX_NESTING:
            raise InputError(f"line {self.line}: nested deeper than the limit of {MAX_NESTING}")
        self._text, self._units = [], attributes.get("units", "")
        if name in _MESSAGES:
            self._entries.append(Entry(self.line, f"CCSDS_{name}_VERS", attributes.get("version", "")))
        elif name in _BLOCKS:
            self._entries.append(Entry(self.line, f"{_BLOCKS[name]}_START", ""))

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, _: str) -> None:
        name = self._open.pop()
        if name in _BLOCKS:
            self._entries.append(Entry(self.line, f"{_BLOCKS[name]}_STOP", ""))
        elif name == "OBSERVATION":
            self._end_observation()
        elif self._text is not None and name != "COMMENT":
            value = "".join(self._text).strip() + (f" [{self._units}]" if self._units else "")
            (self._record if "OBSERVATION" in self._open else self._entries).append(Entry(self.line, name, value))
        self._text = None

    def _end_observation(self) -> None:
        epochs = [entry.value[:64] for entry in self._record if entry.key == "EPOCH"]
        epoch = epochs[0] if len(epochs) == 1 else ""
        values = [Entry(line, key, f"{epoch} {value}") for line, key, value in self._record if key != "EPOCH"]
        self._entries += values or [Entry(self.line, "", epoch)]
        self._record = []
