"""Results on standard output or in a file; notes and progress on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from tracker.errors import InputError

OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="Replace this file in one step, instead of printing.")
]


def note(text: str) -> None:
    """One line for the user that is not a result."""
    print(f"kods: {text}", file=sys.stderr)


def emit(data: bytes) -> None:
    """Write results. If the reader has gone, as `head` does, end quietly."""
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit from None
        raise InputError(f"standard output: {error.strerror}") from None


def deliver(text: str, output: Path | None) -> None:
    """Write a whole result to the file, or else to standard output."""
    from tracker.formats.atomic import replace_file

    if output is None:
        emit(text.encode())
        return
    try:
        if output.exists() and not output.is_file():  # a pipe or a device must not be replaced
            output.write_text(text, encoding="utf-8")
        else:
            replace_file(output, text)
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None


@contextmanager
def working(label: str, total: int | None = None, *, show: bool = True) -> Iterator[Callable[[int], None]]:
    """A progress bar, if standard error is a terminal. Call what it yields with each amount done."""
    if not (show and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
