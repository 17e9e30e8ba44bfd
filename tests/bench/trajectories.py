"""The time of one trajectory at equal measured error, for every solver."""

import matplotlib.pyplot as plt

from peers import heyoka_peer, other_peers
from peers.ladder import Point
from peers.problems import PROBLEMS, Problem
from tools import MALARIA, ROOT, WORK, figure, output, rust, table

TARGETS = [1e-6, 1e-10, 1e-14]
RATIOS = [("compiled", "heyoka"), ("interpreted", "heyoka"), ("compiled lanes", "heyoka batch"), ("interpreted lanes", "heyoka batch")]
COLUMNS = [
    "compiled", "interpreted", "heyoka", "diffsol", "libroadrunner", "SciPy",
    "compiled lanes", "interpreted lanes", "heyoka batch",
]

Results = dict[str, list[Point | None]]


def measure(problem: Problem) -> Results:
    exact = heyoka_peer.reference(problem)
    jumps = [(time, matrix.tolist(), offset.tolist()) for time, matrix, offset in problem.jumps]
    request = dict(name=problem.name, end=problem.end, parameter=problem.varied, values=problem.values())
    results: Results = rust(request | dict(reference=exact.tolist(), targets=TARGETS, jumps=jumps))
    results |= heyoka_peer.measure(problem, exact, TARGETS)
    model = ROOT / "tests/bench/patches.epi" if problem.name == "patches" else problem.name
    sbml = output(MALARIA, "export", model, "--format", "sbml")
    results["libroadrunner"] = other_peers.libroadrunner(problem, sbml, exact, TARGETS)
    results["SciPy"] = other_peers.scipy(problem, exact, TARGETS)
    return results


def plot(everything: dict[str, Results]) -> None:
    colours = {"compiled": "#0072B2", "interpreted": "#56B4E9", "heyoka": "#D55E00", "diffsol": "#009E73",
               "libroadrunner": "#CC79A7", "SciPy": "#000000"}
    picture, panels = plt.subplots(2, 4, figsize=(12, 7), layout="constrained")
    for panel in panels.flat[len(everything) :]:
        panel.remove()
    for panel, (name, results) in zip(panels.flat, everything.items()):
        for solver in COLUMNS:
            points = [(point["error"], 1e6 * point["seconds"]) for point in results[solver] if point]
            style = "s--" if " " in solver else "o-"
            label = f"malaria, {solver}" if solver.startswith(("compiled", "interpreted")) else solver
            panel.loglog(*zip(*points), style, color=colours[solver.split()[0]], label=label, markersize=4)
        panel.set(title=name, xlabel="measured error")
        panel.grid(alpha=0.3)
    picture.supylabel("µs a trajectory")
    picture.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    picture.savefig(WORK / "work-precision.png", dpi=90)


def run() -> None:
    everything = {problem.name: measure(problem) for problem in PROBLEMS}
    times = []
    ratios = []
    for name, results in everything.items():
        for position, target in enumerate(TARGETS):
            took = {solver: point["seconds"] for solver, points in results.items() if (point := points[position])}
            times.append([name, f"{target:g}", *(figure(1e6 * took[solver]) if solver in took else "–" for solver in COLUMNS)])
            speeds = (f"{took[peer] / took[ours]:.2f}" if ours in took and peer in took else "–" for ours, peer in RATIOS)
            ratios.append([name, f"{target:g}", *speeds])
    table(["Model", "Error", *(f"{ours} × {peer}" for ours, peer in RATIOS)], *ratios)
    table(["Model (µs)", "Error", *COLUMNS], *times)
    plot(everything)
