"""`kods replay`: files through the daemon's tracking code."""

import gc
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import typer

from tracker.cli.inputs import ConfigArgument, FilesArgument, load_neighbours, load_setup, read_inputs
from tracker.cli.terminal import emit, note, working
from tracker.errors import BUG_EXIT_CODE

if TYPE_CHECKING:
    from tracker.measurements.observation import Observation
    from tracker.messages import Product

_SLICE = 1024
_BUFFER_BYTES = 1 << 16


def replay(config_path: ConfigArgument, files: FilesArgument) -> None:
    """Track from files, and print each product as a line of JSON.

    The files are merged by time. No socket is opened, and the state folder is left alone. The exit code is 70
    if the tracker met a bug of its own.
    """
    import msgspec
    from threadpoolctl import threadpool_limits

    from tracker.service.plugins.corrections import load_corrections
    from tracker.studies.scouting import Scout
    from tracker.tracking.failures import Bug
    from tracker.tracking.fleet import Fleet
    from tracker.tracking.products.sequence import Sequencer

    config, sky = load_setup(config_path, needs_calibrators=True)
    neighbours, reading = load_neighbours(config, sky), read_inputs(files, config, sky)
    fleet, sequencer, encoder = Fleet(config, sky), Sequencer(None), msgspec.json.Encoder()
    fleet.screen_against(neighbours)
    scout = Scout(fleet, config, sky, reading.observations)
    correct = load_corrections(config, sky.leap_seconds, scout.position_itrf_m)

    def publish(products: Iterable["Product"]) -> None:
        buffer = bytearray()
        for product in products:
            sequencer.stamp(product)
            encoder.encode_into(product, buffer, -1)
            buffer += b"\n"
            if len(buffer) > _BUFFER_BYTES:
                emit(bytes(buffer))
                buffer.clear()
        emit(bytes(buffer))
        for bug in set(fleet.journal.take().bugs) - bugs:
            bugs.add(bug)
            note(str(bug))

    bugs: set[Bug] = set()
    gc.freeze()  # spares the collector the libraries' objects and the observations
    for command in reading.commands:
        fleet.command(command)
    # Products that scroll on the same terminal would tear the bar, and show progress anyway.
    with threadpool_limits(1), working("Tracking", len(reading.observations), show=not sys.stdout.isatty()) as done:
        for observations in _slices(reading.observations):
            fleet.add(correct(observations))
            publish(fleet.drain())
            done(len(observations))
        publish(fleet.close())
    if bugs:
        raise typer.Exit(BUG_EXIT_CODE)


def _slices(observations: list["Observation"]) -> Iterator[list["Observation"]]:
    """Runs of whole epochs, since half of one would arrive late."""
    start = 0
    while start < len(observations):
        stop = start + _SLICE
        while stop < len(observations) and observations[stop].time_ns == observations[stop - 1].time_ns:
            stop += 1
        yield observations[start:stop]
        start = stop
