"""Measure the rows that are named, or all. Tables go to standard output, and progress to standard error."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

from benchmarks import report
from benchmarks.rows import accuracy, core, fleet, service
from benchmarks.scoring import MissingCasesError
from benchmarks.trials import ROOT, call

ROWS = {
    "propagation": core.propagation,
    "batch": core.batch,
    "filter": core.filtering,
    "replay": core.replay,
    "ingest": service.ingest,
    "latency": service.latency,
    "belt": fleet.belt,
    "dense": service.dense,
    "start": service.start,
    "accuracy": accuracy.accuracy,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    names = [name for given in parser.parse_args().rows for name in given.split(",")] or list(ROWS)
    if unknown := [name for name in names if name not in ROWS]:
        parser.error(f"no row is named {unknown[0]}; choose from {', '.join(ROWS)}")
    machine = f"{report.hardware()}; {call('peers.versions:versions')}. Load at the start: {os.getloadavg()[0]:.1f}."
    lines, remarks, failed = [], [], False
    for name in names:
        try:
            for line in _measure(name):
                print("  ", *([line] if isinstance(line, str) else line), file=sys.stderr)
                (remarks if isinstance(line, str) else lines).append(line)
        except MissingCasesError as error:
            remarks.append(f"Skipped `{name}`: it {error}.")
        except Exception as error:  # the other rows are still worth having
            traceback.print_exc()
            remarks.append(f"**`{name}` failed**: {error}")
            failed = True
    _print(machine, lines, remarks)
    return failed


def _measure(name):
    """A row yields lines of a table, and remarks as strings."""
    print(f"{name} ...", file=sys.stderr)
    start = time.monotonic()
    (ROOT / "build").mkdir(exist_ok=True)
    # The system's temporary folder may be in memory, and the store must be on a disk.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=ROOT / "build") as folder:
        yield from ROWS[name](Path(folder))
    print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)


def _print(machine, lines, remarks):
    print(machine)
    if speed := [line for line in lines if isinstance(line, report.Speed)]:
        print("\n## Speed\n", report.markdown(report.SPEED_COLUMNS, speed), sep="\n")
    if remarks:
        print("", *(f"- {remark}" for remark in remarks), sep="\n")
    if scores := [line for line in lines if not isinstance(line, report.Speed)]:
        print("\n## Accuracy\n", report.markdown(report.ACCURACY_COLUMNS, scores), sep="\n")


sys.exit(main())
