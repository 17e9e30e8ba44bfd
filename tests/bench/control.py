"""Optimal control against CasADi with Ipopt, and the time of a bifurcation diagram of each paper's model."""

import json
import statistics
import time

from peers.control import solve
from tools import MALARIA, ROOT, figure, output, process_seconds, table

PROBLEM = ["control", ROOT / "tests/bench/control.epi", "--to", 100, "--minimize", "cost", "--controls", "nets,drugs,spray"]
DIAGRAMS = {
    "extended-ross": "b=0.00001:0.02",
    "extended-ross-farago": "b=0.0001:0.5",
    "herbal": "b=0.01:2",
    "hygiene": "beta_vh=0:0.05",
    "speir-sei": "b=0.01:50",
}
REPEATS = 15


def peer_seconds() -> float:
    start = time.perf_counter()
    solve(100)
    return time.perf_counter() - start


def run() -> None:
    # The peer's error falls as the square of its step, so Richardson's extrapolation gives the least cost.
    coarse, fine = (solve(intervals)[0] for intervals in (800, 1600))
    least = fine + (fine - coarse) / 3
    ours = json.loads(output(MALARIA, *PROBLEM, "--json"))["objective"]
    rounds = [(peer_seconds(), process_seconds(*PROBLEM, repeats=1)) for _ in range(REPEATS)]
    peer_time, our_time = (statistics.median(times) for times in zip(*rounds, strict=True))
    table(
        ["", "Time (ms)", "Relative error of the objective"],
        ["CasADi with Ipopt, 100 intervals, solve alone", figure(1000 * peer_time), f"{abs(solve(100)[0] / least - 1):.1e}"],
        ["`malaria control`, whole process", figure(1000 * our_time), f"{abs(ours / least - 1):.1e}"],
        ["Ratio", figure(peer_time / our_time), ""],
    )
    rows = [
        [f"`{model}`", f"`{vary}`", figure(1000 * process_seconds("bifurcate", model, "--vary", vary))]
        for model, vary in DIAGRAMS.items()
    ]
    table(["Model", "`--vary`", "Whole process (ms)"], *rows)
