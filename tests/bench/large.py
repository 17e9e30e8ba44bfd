"""Large models: Griffin's beside the same model written by hand in C, and stiff ones as they grow."""

import csv
import io
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from tools import MALARIA, ROOT, WORK, figure, output, table

DAYS = 3650
COLUMNS = ["prevalence", "illness", "Iv", "M"]
TOLERANCES = ["1e-1", "3e-2", "1e-2", "3e-3", "1e-3", "1e-4", "1e-5", "1e-6"]
SWEEP_RUNS = 64
LEAST_EIR = 2
MOST_EIR = 128
PEER = WORK / "griffin-by-hand"

Columns = dict[str, list[float]]


@dataclass
class Process:
    printed: str
    seconds: float
    megabytes: float

    def columns(self, names: list[str]) -> Columns:
        rows = list(csv.DictReader(io.StringIO(self.printed)))
        return {name: [float(row[name]) for row in rows] for name in names}


def process(*command: object) -> Process:
    """Its time is CPU time. A peak of memory below that of this script shows as the script's."""
    child = subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    assert child.stdout is not None
    printed = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{command} failed")
    return Process(printed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)


def errors(got: Columns, reference: Columns) -> list[float]:
    """For each column, its largest difference on any day over its largest value."""
    return [max(abs(a - b) for a, b in zip(got[name], exact, strict=True)) / max(exact) for name, exact in reference.items()]


def single_run() -> str:
    """Returns the loosest tolerance at which no column is less accurate than the C's."""
    reference = process(PEER, "1e-9", DAYS).columns(COLUMNS)
    peer = process(PEER, "1e-6", DAYS)
    peer_errors = errors(peer.columns(COLUMNS), reference)

    def ours(tolerance: str) -> Process:
        return process(MALARIA, "run", "griffin", "--to", DAYS, "--every", 1, "--columns", ",".join(COLUMNS), "--tol", tolerance)

    def is_as_accurate(tolerance: str) -> bool:
        return all(error <= allowed for error, allowed in zip(errors(ours(tolerance).columns(COLUMNS), reference), peer_errors))

    equal = next(filter(is_as_accurate, TOLERANCES))
    rows = [["C", "1e-6", f"{max(peer_errors):.0e}", figure(peer.seconds), "1"]]
    for tolerance in (equal, "1e-4", "1e-6"):
        result = ours(tolerance)
        error = max(errors(result.columns(COLUMNS), reference))
        rows.append(["`run`", tolerance, f"{error:.0e}", figure(result.seconds), f"{peer.seconds / result.seconds:.1f}"])
    table(["Ten years", "Tolerance", "Error", "CPU s", "Speed over the C's"], *rows)
    return equal


def sweep(tolerance: str) -> None:
    """The C takes eight of the values, spread evenly, and its time is scaled up."""
    began = time.perf_counter()
    grid = f"EIR0={LEAST_EIR}:{MOST_EIR}:{SWEEP_RUNS}"
    ours = process(MALARIA, "sweep", "griffin", "--to", DAYS, "--grid", grid, "--measure", "final(prevalence)", "--tol", tolerance, "--threads", 2)
    seconds = time.perf_counter() - began
    levels = ours.columns(["EIR0"])["EIR0"][4::8]
    began = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda level: process(PEER, "1e-6", DAYS, level, 0.5, 0.3, 1825), levels))
    peer_seconds = (time.perf_counter() - began) * SWEEP_RUNS / len(levels)
    table(["64 runs on two threads", "`sweep`, s", "C, s", "Ratio"], ["", figure(seconds), figure(peer_seconds), f"{peer_seconds / seconds:.1f}"])


def banded(states: int) -> str:
    """Fast diffusion along a line of cells, fed by a series with 30 knots."""
    knots = ", ".join(f"[{day}, {1 + day % 3}]" for day in range(30))
    return f"""model Band {{
        index cell = 1..={states}
        series rain = linear([{knots}])
        state X[c in cell] = c
        for a, b in adjacent(cell) {{ X[a] -> X[b] rate 1e5; X[b] -> X[a] rate 1e5 }}
        for c in cell {{ _ -> X[c] flux rain; X[c] -> _ flux 1e-4 * X[c]^2 }}
    }}"""


def stiff() -> None:
    rows = []
    for states in (500, 2000, 50_000):
        model = WORK / "band.epi"
        model.write_text(banded(states))
        runs = [process(MALARIA, "run", model, "--times", 29, "--columns", "X[1]", "--scheme", scheme) for scheme in ("stiff", "auto")]
        rows.append([f"{states:,}", *(figure(result.seconds) for result in runs), figure(max(result.megabytes for result in runs))])
    table(["States", "`stiff`, CPU s", "`auto`, CPU s", "Peak MB"], *rows)


def run() -> None:
    output("cc", "-O2", ROOT / "tests/bench/peers/griffin.c", "-lm", "-o", PEER)
    sweep(single_run())
    stiff()
