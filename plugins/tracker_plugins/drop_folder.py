"""A source that takes the files of observations and plans that appear in a folder."""

import time
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from tracker.plugin_api import InputError, PluginContext, Submit

_SUFFIXES = (".tdm", ".opm", ".kvn", ".xml", ".txt", ".csv", ".tsv", ".json", ".jsonl", ".ndjson")


class DropFolderOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    settle_s: Annotated[float, msgspec.Meta(ge=0, le=1e12)] = 2.0
    """How long a file must stay unchanged before it counts as whole."""
    left_out: Literal["cancel", "keep"] | None = None
    """What becomes of planned burns that a file of plans for their days leaves out. Unset, a table is refused."""


class DropFolder:
    """A file moves to `done/` once all of it is acknowledged. If any is left out, to `failed/` with a note of why."""

    def __init__(self, context: PluginContext) -> None:
        self._options = msgspec.convert(context.options, DropFolderOptions)
        self._folder, self._context = context.folder, context
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}

    def poll(self, submit: Submit) -> None:
        faulty = []
        for path in self._settled():
            stamp = self._seen[path][0]
            faults, notes = self._deliver(path, submit)
            if _stamp(path) != stamp:  # it grew meanwhile, and will be read again
                continue
            _file_away(path, "failed" if faults else "done", faults + notes)
            faulty += faults[:1]
        if faulty:
            raise InputError(f"{len(faulty)} file(s) moved to {self._folder / 'failed'}; the first: {faulty[0]}")

    def _settled(self) -> list[Path]:
        self._folder.mkdir(parents=True, exist_ok=True)
        now, before, self._seen = time.monotonic(), self._seen, {}
        for path in sorted(self._folder.iterdir()):
            if _is_wanted(path) and (stamp := _stamp(path)):
                self._seen[path] = before[path] if path in before and before[path][0] == stamp else (stamp, now)
        return [path for path, (_, since) in self._seen.items() if now - since >= self._options.settle_s]

    def _deliver(self, path: Path, submit: Submit) -> tuple[list[str], list[str]]:
        """The faults, and what else there is to say."""
        try:
            contents = self._context.read_file(path, self._options.left_out)
        except InputError as error:
            return [str(error)], []
        rejected = [f"{path}: {each.reason}" for each in submit(contents.items).rejected]
        return contents.skipped + rejected, list(contents.notes)


def _is_wanted(path: Path) -> bool:
    return (
        not path.name.startswith(".") and path.name.lower().removesuffix(".gz").endswith(_SUFFIXES) and path.is_file()
    )


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


def _file_away(path: Path, outcome: str, notes: list[str]) -> None:
    folder = path.parent / outcome
    folder.mkdir(exist_ok=True)
    names = (f"{repeat}.{path.name}" if repeat else path.name for repeat in count())
    target = next(folder / name for name in names if not (folder / name).exists())
    if notes:
        target.with_name(f"{target.name}.notes").write_text("\n".join(notes) + "\n", "utf-8", "replace")
    path.rename(target)
