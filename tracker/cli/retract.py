"""`kods retract`."""

from typing import Annotated

import typer

from tracker.cli.catching_up import DEFAULT_WAIT_S, WaitOption, wait_for_products
from tracker.cli.connection import SenderKeyOption, ServerKeyOption, TimeoutOption, ToOption, open_sender
from tracker.cli.inputs import ConfigArgument
from tracker.cli.terminal import note


def retract(
    config: ConfigArgument,
    satellite: Annotated[str, typer.Argument(metavar="SATELLITE", help="Whose observations to take back.")],
    start: Annotated[str, typer.Argument(metavar="START", help="The first time tag, in UTC.")],
    stop: Annotated[str, typer.Argument(metavar="STOP", help="The last time tag, which is included.")],
    station: Annotated[str | None, typer.Option(help="Only those that this station took part in.")] = None,
    link: Annotated[str | None, typer.Option(help="Only those of this link, such as delay:LUX:MADRID.")] = None,
    to: ToOption = None,
    key: SenderKeyOption = None,
    server_key: ServerKeyOption = None,
    timeout: TimeoutOption = 60.0,
    wait: WaitOption = DEFAULT_WAIT_S,
) -> None:
    """Take observations back from a running daemon, and wait until its products are rid of them.

    Exits with 1 if the daemon refuses or does not answer, or if the wait runs out, and with 0 if nothing matches.
    """
    from tracker.astro.timescales import LeapSeconds
    from tracker.astro.written_times import option_time_ns
    from tracker.client import NotAcknowledgedError
    from tracker.formats.configuration.loading import load_config
    from tracker.formats.conventions import Conventions
    from tracker.formats.observations.retractions import checked_retraction, describe_retraction
    from tracker.messages import Retract

    settings = load_config(config)
    leaps = LeapSeconds.load(settings.tables.leap_seconds)
    start, stop = (leaps.format(option_time_ns(*each, leaps)) for each in (("START", start), ("STOP", stop)))
    conventions = Conventions(settings, leaps)
    command = checked_retraction(Retract(satellite, start, stop, station, link), conventions)
    with open_sender(settings.service, to, key, server_key, timeout) as sender:
        try:
            reply = sender.send([command])
        except NotAcknowledgedError as error:
            note(f"{error} (it may have been carried out; repeat it before sending corrections)")
            raise typer.Exit(1) from None
        if reply.rejected:
            note(f"rejected: {reply.rejected[0].reason}")
            raise typer.Exit(1)
        print(f"retracted {reply.retracted}", flush=True)
        if reply.duplicates:
            note(f"nothing matched: the observations of {describe_retraction(command)} were already retracted")
        elif not reply.retracted:
            note(f"nothing matched: the daemon holds no observation of {describe_retraction(command)}")
        if not wait_for_products(sender, [command.satellite], {}, wait, conventions.leap_seconds):
            raise typer.Exit(1)
