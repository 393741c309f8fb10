"""`kods backup` and `kods restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument
from tracker.cli.terminal import emit, note, working

if TYPE_CHECKING:
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.root import Config
    from tracker.store.copying import Contents


def backup(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or an earlier backup to replace.")],
) -> None:
    """Copy the store to a file, and check the copy. The daemon may be running.

    The copy holds all that was acknowledged before it began, and appears whole or not at all.
    """
    from tracker.store.backup import back_up
    from tracker.store.database import size_bytes

    settings, leap_seconds = _load(config)
    state_dir = Path(settings.service.state_dir)
    with working("Copying and checking", size_bytes(state_dir)) as advance:
        contents = back_up(state_dir, file, advance)
    emit(f"backed up to {file}: {_describe(contents, leap_seconds)}\n".encode(errors="surrogateescape"))


def restore(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or any other copy of a store.")],
) -> None:
    """Check a backup, and put it in place of the store. The daemon must be stopped.

    The store that it replaces is kept, in a folder of its own within state_dir.
    """
    from tracker.store.restore import restore as restore_store

    settings, leap_seconds = _load(config)
    state_dir = Path(settings.service.state_dir)
    with working("Copying and checking"):
        contents, replaced = restore_store(state_dir, file, settings.satellites, leap_seconds, _warn)
    if lacking := [name for name in settings.satellites if name not in contents.satellites]:
        _warn(f"the backup has no observation of {', '.join(lacking)}")
    lines = [f"restored from {file}: {_describe(contents, leap_seconds)}"]
    lines += [f"the store that it replaces is in {replaced}"] if replaced else []
    emit("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def _warn(text: str) -> None:
    note(f"warning: {text}")


def _load(path: Path) -> tuple["Config", "LeapSeconds"]:
    from tracker.astro.timescales import LeapSeconds
    from tracker.formats.configuration.loading import load_config

    config = load_config(path)
    return config, LeapSeconds.load(config.tables.leap_seconds)


def _describe(contents: "Contents", leap_seconds: "LeapSeconds") -> str:
    newest = (
        "" if contents.newest is None else f" up to {leap_seconds.format(leap_seconds.from_label(contents.newest))}"
    )
    return f"{contents.observations:,} observation(s){newest}, {contents.size_bytes / 1e6:,.1f} MB"
