"""dtr-stream replay"""

import atexit
import gc
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dtr_stream.cli.cluster_flags import cluster_flags, cluster_of
from dtr_stream.cli.compiling import announce_compiling
from dtr_stream.cli.pilot import price_flags, prices_of, print_findings
from dtr_stream.cli.progress import progress_bar
from dtr_stream.cli.table_flags import ONE_FILE_HELP, table_flags, table_options

if TYPE_CHECKING:
    from dtr_stream.studies.replay.replay import Replayed

LISTED_LINES = 40
_PATH = click.Path(path_type=Path)


@click.command("replay", epilog=ONE_FILE_HELP)
@click.argument("config", type=_PATH)
@click.argument("files", metavar="FILE...", type=_PATH, nargs=-1, required=True)
@click.option("--out", metavar="DIR", type=_PATH, required=True, help="The folder for the results.")
@click.option(
    "--only",
    metavar="NAME,...",
    multiple=True,
    help="Write only these, such as line_rating,line_forecast, besides the summary and the report.",
)
@click.option(
    "--witness",
    metavar="LINE/SPAN/SENSOR",
    multiple=True,
    help="Keep this sensor out of the rating and predict it. Writes witness.csv and pilot.html.",
)
@price_flags
@table_flags
@cluster_flags
def command(
    config: Path,
    files: Sequence[Path],
    out: Path,
    only: Sequence[str],
    witness: Sequence[str],
    price: float | None,
    congested_hours: float | None,
    congestion: Path | None,
    power_factor: float | None,
    dask: bool,
    workers: int | None,
    scheduler: str | None,
    **flags: Sequence[str],
) -> None:
    """Rate recorded messages or logger files, and report the gain.

    Each FILE is a recording (from `record` or `mosquitto_sub -F %J`) or a table (CSV, TSV, xlsx,
    TOA5, TMY3 or EPW), gzipped or not. They are merged by time.
    """
    gc.set_threshold(50_000)  # or a tenth of the time goes on searching readings for garbage
    atexit.register(gc.freeze)  # and a third of a second on searching the modules, at the exit
    from dtr_stream.base.times import format_time
    from dtr_stream.config.loading import load_config

    cluster = cluster_of(dask, workers, scheduler)
    options, loaded = table_options(files, flags), load_config(config)
    from dtr_stream.grid.sensors import SensorName, with_witnesses
    from dtr_stream.studies.replay.replay import RESULTS, replay

    names = ",".join(only).split(",") if only else None
    loaded = with_witnesses(loaded, [SensorName.parse(each, loaded) for each in witness])
    prices = prices_of(loaded, price, congested_hours, congestion, power_factor)
    announce_compiling()
    with cluster as client, progress_bar("Reading") as show:

        def on_progress(share: float, time: int) -> None:
            show(share, format_time(time)[:10])

        replayed = replay(loaded, files, out, options, on_progress, client, names, prices)
    _print(replayed, out)
    if replayed.pilot:
        print_findings(replayed.pilot, out)
    for name in sorted(set(RESULTS) - {"witness.csv"}) if names else ():
        if not any(name.startswith(each.strip()) for each in names or ()) and (out / name).exists():
            click.secho(f"{out / name} is from an earlier run, and was left alone", fg="yellow")


def _print(replayed: "Replayed", out: Path) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from dtr_stream.base.times import format_time
    from dtr_stream.studies.pages import down, lasting, share
    from dtr_stream.studies.replay.replay import REPORT, SUMMARY
    from dtr_stream.studies.replay.report import NOTABLE_PERCENT
    from dtr_stream.studies.replay.summary import RISK_FOUND, below_static_text, shares_text

    def say(text: str, colour: str | None = None) -> None:
        click.secho("".join(c if c.isprintable() else "?" for c in text), fg=colour)

    for account in replayed.accounts:
        say(f"{account.path}: {account.used}")
        for note in account.notes:
            say(f"  {note}")
        for warning in account.warnings:
            say(f"  {warning}", "yellow")
    tally = replayed.tally
    first, last = format_time(tally.first_time), format_time(tally.last_time)
    say(f"Rated {tally.ticks.sum():,} ticks from {first} to {last}")
    for warning in replayed.warnings:
        say(f"  {warning}", "yellow")

    numbers = ("Mean", "Lowest", "Static", "Gain", "Below static")
    table = Table(
        Column("Line", no_wrap=True),
        *(Column(name, justify="right", no_wrap=True) for name in numbers),
        Column("Critical spans", overflow="fold"),
        box=None,
        pad_edge=False,
    )
    for line in replayed.lines[:LISTED_LINES]:
        ratings_a = line.mean_rating_a, line.lowest_rating_a, line.static_rating_a
        table.add_row(
            line.line,
            *(f"{down(rating_a)} A" for rating_a in ratings_a),
            f"{line.gain_percent:+z.1f}%",
            f"{share(line.below_static_percent)} ({lasting(line.below_static_h)})",
            shares_text(line.critical_spans) or "-",
        )
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 250  # a log or a pipe needs each line on one row
    console.print("", table, "")
    for line in replayed.lines[:LISTED_LINES]:
        methods = dict(line.methods)
        for method, lack in ("static", "air temperature"), ("ambient_adjusted", "wind"):
            if (percent := methods.get(method, 0)) >= NOTABLE_PERCENT:
                say(
                    f"{line.line}: {method} for {share(percent, 0)} of the time, with no {lack}",
                    "yellow",
                )
    if lower := [line for line in replayed.lines[:LISTED_LINES] if line.gain_percent < 0]:
        say(RISK_FOUND)
        for line in lower:
            say(f"  {line.line}: {below_static_text(line)}")
    if (more := len(replayed.lines) - LISTED_LINES) > 0:
        say(f"{more:,} more lines are in {out / SUMMARY}")
    say(f"The results are in {out}; open {out / REPORT}")
