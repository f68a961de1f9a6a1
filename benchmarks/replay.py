"""Time `dtr-stream replay` as a user runs it, and measure its peak memory.

    python benchmarks/replay.py [--days 365] [--trial DIR] [--workers N]

week   A recording of five lines of three spans, with about 28 messages a minute. With --trial, the
       config.toml and messages.jsonl in that folder instead.
only   The same with `--only line_rating`, also as a multiple of `json.loads` on its lines.
year   A table of weather and load every minute, for a line of ten spans.
month  The first twelfth of that table. Memory is flat if the year's peak is about the same.

The weather is simulated. The other runs write all their files, forecasts and the report included.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

START = "2025-01-01T00:00:00"
YEAR_TARGET_S, TARGET_TIMES_JSON = 60, 15


class Run(NamedTuple):
    ticks: int
    seconds: float
    cpu_seconds: float
    peak_mb: float


def config(lines: int, spans: int) -> str:
    text = ""
    for n in range(lines):
        text += f'[[lines]]\nid = "l{n}"\nvoltage_kv = 110\nconductor = "Drake"\n'
        text += "max_temperature_c = 80\nstatic_rating_a = 740\n"
        for k in range(spans):
            text += f'[[lines.spans]]\nid = "s{k}"\nlatitude = 55.8\nlongitude = {12.5 + k / 200}\n'
            text += f"azimuth_deg = {37 * k % 180}\nlength_m = 320\n"
    return text


def simulated(minutes: int) -> dict[str, list[float | str]]:
    import numpy as np
    from scipy.signal import lfilter

    rng, day = np.random.default_rng(1), np.arange(minutes) / 1440

    def wandering(memory_min: float) -> np.ndarray:
        kept = np.exp(-1 / memory_min)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=minutes))

    east, north = (2 * wandering(600) + 0.5 * wandering(3) for _ in range(2))
    daily, yearly = -np.cos(2 * np.pi * day), -np.cos(2 * np.pi * day / 365)
    air_c = 9 + 9 * yearly + 4 * daily + 3 * wandering(2000)
    current_a = 600 + 100 * daily + 30 * wandering(60)
    columns = {
        "wind_speed_mps": np.hypot(east, north),
        "wind_direction_deg": np.degrees(np.arctan2(east, north)) % 360,
        "ambient_temperature_c": air_c,
        "irradiance_wm2": np.maximum(0, daily + 0.5 * yearly) * (450 + 60 * wandering(20)),
        "current_a": current_a,
        "conductor_temperature_c": air_c + 8e-5 * current_a**2 / (1 + 0.2 * abs(wandering(300))),
    }
    stamps = np.datetime64(START) + np.arange(minutes) * np.timedelta64(60, "s")
    return {"time": [f"{stamp}Z" for stamp in stamps]} | {
        name: values.round(2).tolist() for name, values in columns.items()
    }


def write_inputs(folder: Path, days: int) -> None:
    (folder / "week.toml").write_text(config(5, 3))
    (folder / "year.toml").write_text(config(1, 10))
    columns = simulated(max(days, 7) * 1440)
    sensors = {"meter": ["current_a"], "s0/anemometer": ["wind_speed_mps", "wind_direction_deg"]}
    sensors |= {"s0/air": ["ambient_temperature_c", "irradiance_wm2"]}
    sensors |= {f"s{k}/clamp": ["conductor_temperature_c"] for k in range(3)}
    topics = [(f"dtr/l{n}/{name}", names) for n in range(5) for name, names in sensors.items()][:28]
    with (folder / "week.jsonl").open("w") as file:
        for minute in range(7 * 1440):
            for topic, names in topics:
                payload = {name: columns[name][minute] for name in ("time", *names)}
                file.write(json.dumps({"topic": topic, "payload": payload}) + "\n")
    del columns["conductor_temperature_c"]
    rows = [",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True)]
    for name, minutes in ("warm", 120), ("month", days * 120), ("year", days * 1440):
        (folder / f"{name}.csv").write_text(",".join(columns) + "\n" + "".join(rows[:minutes]))


def replay(out: Path, *arguments: object) -> Run:
    command = [sys.executable, "-m", "dtr_stream", "replay", *map(str, arguments), f"--out={out}"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        raise SystemExit("the replay failed")
    ticks = int(printed.split("Rated ")[1].split()[0].replace(",", ""))
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(ticks, seconds, usage.ru_utime + usage.ru_stime, peak_mb)


def parsing_s(recording: Path) -> float:
    with recording.open() as lines:
        began = time.process_time()
        for line in lines:
            json.loads(line)
        return time.process_time() - began


def show(name: str, run: Run, target_s: float | None = None) -> None:
    target = "" if target_s is None else f"{target_s:.0f}"
    print(
        f"{name:14}{run.ticks:9,}{run.seconds:9.1f}{target:>8}{run.cpu_seconds:8.1f}"
        f"{1e6 * run.seconds / run.ticks:9.0f}{run.peak_mb:9.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--trial", type=Path)
    parser.add_argument("--workers", type=int, help="also run the week on this many Dask workers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Elsewhere, since a child's peak memory counts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_inputs, folder, options.days).result()
        out, year = folder / "out", (folder / "year.toml", "--span=l0/s0")
        week = folder / "week.toml", folder / "week.jsonl"
        if options.trial:
            week = options.trial / "config.toml", options.trial / "messages.jsonl"
        replay(out, *year, folder / "warm.csv")  # compiles, the first time
        print(f"{'':14}    ticks  seconds  target   CPU s  µs/tick  peak MB")
        show("week", replay(out, *week))
        json_s, only = parsing_s(week[1]), replay(out, *week, "--only=line_rating")
        json_s = (json_s + parsing_s(week[1])) / 2
        show("only", only, TARGET_TIMES_JSON * json_s)
        print(f"  {only.seconds / json_s:.0f} times as long as json.loads")
        if options.workers:
            show("week on Dask", replay(out, *week, f"--workers={options.workers}"))
        show("month", replay(out, *year, folder / "month.csv"))
        show("year", replay(out, *year, folder / "year.csv"), YEAR_TARGET_S * options.days / 365)


if __name__ == "__main__":
    main()
