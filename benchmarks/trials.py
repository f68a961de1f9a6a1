"""Run the two trials behind docs/rating-method.md, and print each run's table.

    python benchmarks/trials.py shared/trial [route] [short] [other] [--workers 2]

The trials are independent judges, and not part of this project. Their weather is measured, and
their lines and sensors are simulated. `route` and `short` are their own cases. `other` takes
further weeks, with seeds that had no part in choosing a constant.
"""

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

SITES = ("lyngby", "winter", "brasilia", "statham")
WEEKS = ("2016-05-01", "2016-05-15", "2016-06-19", "2016-07-03", "2016-07-22")
ROUTE_WEEKS = ("2016-07-04", "2017-02-01", "2015-11-08", "2026-07-10")  # by site
FIRST_SEED = 2000
# The route trial has no flag for the first day.
LATER = """
import sys; sys.path.insert(0, sys.argv[1])
import route; from pathlib import Path
folder, site, start, seed, load, faults = sys.argv[2:]
site = route.SITES[site]._replace(start=start)
route.make(Path(folder), site, 21, int(seed), load, faults == "True")
"""


class Run(NamedTuple):
    script: str
    load: str
    faults: bool
    options: tuple[str, ...] = ()
    later: tuple[str, str, int] | None = None  # the route's site, first day and seed


RUNS = {
    "route": [
        Run("route.py", load, faults, (f"--site={site}",))
        for load, faults, site in product(("busy", "light"), (False, True), SITES)
    ],
    "short": [Run("trial.py", *kind) for kind in product(("heavy", "light"), (False, True))],
    "other": [
        Run("route.py", "busy", faults, later=(SITES[n], ROUTE_WEEKS[n], seed))
        for seed, (faults, n) in enumerate(product((False, True), range(4)), FIRST_SEED)
    ]
    + [
        Run("trial.py", "heavy", False, (f"--start={week}", f"--seed={seed}"))
        for seed, week in enumerate(WEEKS, FIRST_SEED)
    ],
}


def python(*arguments: object, check: bool = True) -> str:
    command = [sys.executable, "-B", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=check).stdout


def scored(trials: Path, run: Run) -> str:
    script, options = trials / run.script, (f"--load={run.load}", *run.options)
    with tempfile.TemporaryDirectory() as name:
        if run.later:
            python("-c", LATER, trials, name, *run.later, run.load, run.faults)
        else:
            python(script, "make", name, *options, *["--faults"] * run.faults)
        files = Path(name, "config.toml"), Path(name, "messages.jsonl")
        only = "--only=line_rating,line_forecast"
        python("-m", "dtr_stream", "replay", *files, "--out", name, only)
        return python(script, "score", name, check=False)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("trials", type=Path)
    parser.add_argument("groups", nargs="*", default=list(RUNS))
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    runs = [run for group in asked.groups for run in RUNS[group]]
    with ThreadPoolExecutor(asked.workers) as pool:
        for run, table in zip(runs, pool.map(partial(scored, asked.trials), runs), strict=True):
            print("==", run.script, run.load, *["faults"] * run.faults, *run.later or run.options)
            print(table, flush=True)


if __name__ == "__main__":
    main()
