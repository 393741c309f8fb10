"""The entry point. Commands import the numerical stack only when they run, so that `--help` is quick."""

import sys

import typer

from tracker.cli import (
    advise,
    alarms,
    backup,
    check,
    convert,
    demo,
    ephemeris,
    export,
    fit,
    init,
    keygen,
    plan,
    predict,
    replay,
    report,
    retract,
    run,
    schemas,
    send,
    simulate,
    status,
    version,
    watch,
    web,
)
from tracker.errors import InputError

app = typer.Typer(
    help="Track geostationary satellites from VLBI delays and ranges.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(version.options)
app.command()(demo.demo)
app.command()(init.init)
app.command()(check.check)
app.command()(run.run)
app.command()(send.send)
app.command()(retract.retract)
app.command()(watch.watch)
app.command()(status.status)
app.command()(alarms.acknowledge)
app.command()(alarms.shelve)
app.command()(web.web)
app.command()(report.report)
app.command()(export.export)
app.command()(backup.backup)
app.command()(backup.restore)
app.command()(keygen.keygen)
app.command()(schemas.schemas)
app.command()(replay.replay)
app.command()(fit.fit)
app.command()(simulate.simulate)
app.command()(plan.plan)
app.command()(convert.convert)
app.command()(ephemeris.ephemeris)
app.command()(predict.predict)
app.command()(advise.advise)


def main() -> None:
    """Run the command line. Bad input ends in one line and exit code 2."""
    try:
        app()
    except InputError as error:
        print(f"kods: {error}", file=sys.stderr)
        sys.exit(2)
