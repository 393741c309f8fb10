"""The one place where files become text: gzip, encodings, line ends and size limits."""

import codecs
import gzip
import io
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from tracker.errors import InputError

MIB = 1 << 20
MAX_FILE_SIZE = 512 * MIB
MAX_LINES = 10_000_000
MAX_LINE_LENGTH = MIB
MAX_NESTING = 32
STANDARD_INPUT = Path("-")

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\xfd7zX": "compressed with xz; only gzip is read",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; only gzip is read",
    b"BZh9": "compressed with bzip2; only gzip is read",
}
_PLAIN_LETTERS = str.maketrans("øØłŁđĐðÐħĦ\u0131", "oOlLdDdDhHi") | str.maketrans(
    {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "þ": "th", "Þ": "TH"}
)
"""Latin letters that Unicode does not take apart."""
_AS_WINDOWS = "kods-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


@contextmanager
def open_text(path: Path, *, unicode_only: bool = False) -> Iterator[TextIO]:
    """A stream of the file's text, whatever its compression and encoding. `-` is standard input.

    Bytes that are not UTF-8 are taken as Windows-1252, in which spreadsheets save. Numbers are ASCII and names must
    be configured, so a wrong guess can spoil a value but never change it. With `unicode_only` they become U+FFFD.
    """
    try:
        with ExitStack() as stack:
            source = sys.stdin.fileno() if path == STANDARD_INPUT else path
            stream: io.BufferedReader | gzip.GzipFile
            stream = stack.enter_context(open(source, "rb", closefd=source is path))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            encoding = _encoding(path, stream.peek(4)[:4])
            errors = _AS_WINDOWS if encoding == "utf-8-sig" and not unicode_only else "replace"
            yield stack.enter_context(io.TextIOWrapper(stream, encoding, errors))
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{path}: the gzip data are damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: Path, max_size: int = MAX_FILE_SIZE, *, unicode_only: bool = False) -> str:
    """The whole text, with each line ending in a line feed. `max_size` counts characters after decompression."""
    parts, size, lines = [], 0, 0
    with open_text(path, unicode_only=unicode_only) as stream:
        while part := stream.read(MIB):
            size, lines = size + len(part), lines + part.count("\n")
            if size > max_size:
                raise InputError(f"{path}: larger than the limit of {max_size // MIB} MiB, once decompressed")
            if lines > MAX_LINES:
                raise InputError(f"{path}: longer than the limit of {MAX_LINES:,} lines")
            # Joined files have a byte-order mark at each joint, and some old editors end a file with Ctrl-Z.
            parts.append(part.replace("\ufeff", ""))
    return "".join(parts).removesuffix("\x1a")


def split_lines(text: str) -> list[str]:
    """The lines, none of them longer than the limit."""
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_LENGTH:
        raise InputError(f"line {lines.index(longest) + 1} is longer than the limit of {MAX_LINE_LENGTH // MIB} MiB")
    return lines


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Puts a file, key or line in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(one_line(f"{subject}: {error}", 2000)) from None


def one_line(text: object, most: int = 300) -> str:
    """Text from outside made safe to show: short, and with no control characters."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[: most + 1])
    return shown if len(shown) <= most else shown[:most] + "..."


def ascii_text(text: str) -> str:
    """For formats that allow only ASCII. `Kötzting` is `Kotzting`; a letter of another script is its code, `u81FC`."""
    return text if text.isascii() else "".join(map(_ascii_letter, unicodedata.normalize("NFC", text)))


def _ascii_letter(letter: str) -> str:
    parts = unicodedata.normalize("NFKD", letter).translate(_PLAIN_LETTERS)
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain if plain.isascii() else f"u{ord(letter):04X}"


def _encoding(path: Path, start: bytes) -> str:
    if start in _NOT_TEXT:
        raise InputError(f"{path}: this is {_NOT_TEXT[start]}")
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    if start[1::2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if start[::2] == b"\0\0" else "utf-8-sig"
