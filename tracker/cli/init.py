"""`kods init`: a commented configuration to start from."""

from pathlib import Path
from typing import Annotated

import typer

from tracker.cli.terminal import emit, note
from tracker.errors import InputError

_PACKAGE = Path(__file__).parent.parent
# The wheel holds a copy of the checkout's file.
_EXAMPLES = (_PACKAGE / "data" / "example.toml", _PACKAGE.parent / "config" / "example.toml")


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it; - prints it.")] = Path("kods.toml"),
) -> None:
    """Write a commented starting configuration.

    An existing file is never overwritten.
    """
    example = next(filter(Path.exists, _EXAMPLES)).read_bytes()
    if path == Path("-"):
        emit(example)
        return
    if path.is_dir():
        path /= "kods.toml"
    try:
        with path.open("xb") as stream:
            stream.write(example)
    except FileExistsError:
        raise InputError(f"{path} exists already; it is left as it is") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    note(f"wrote {path}; put in your stations and satellites, then run: kods check {path}")
