"""The Python package: its start, and repeated runs beside libRoadRunner and SciPy, with every call's overhead counted."""

import functools
import math
import subprocess
import sys
import time
from collections.abc import Callable
from types import SimpleNamespace

import malaria
import numpy as np
import roadrunner
from scipy.integrate import solve_ivp

from peers import heyoka_peer
from peers.ladder import error
from peers.other_peers import TOLERANCES
from peers.problems import PROBLEMS, Array, Problem
from tools import figure, table

TARGETS = [1e-6, 1e-10]
RUNS = 16
TURNS = 25
MODELS = ["extended-ross", "hygiene"]
# The last state of a run with this value of the varied parameter, at this tolerance.
Solve = Callable[[float, float], object]

FIRST_RUN = """
import time, numpy
began = time.process_time()
import malaria
malaria.load("{name}").run(300)
print(time.process_time() - began)
"""


def ours(problem: Problem) -> Solve:
    model = malaria.load(problem.name)
    states = model.states

    def solve(value: float, tolerance: float) -> object:
        run = model.set({problem.varied: value}).run(times=[problem.end], tol=tolerance, abs_tol=tolerance)
        return [run[state][-1] for state in states]

    return solve


def libroadrunner(problem: Problem, stiff: bool) -> Solve:
    model = malaria.load(problem.name)
    runner = roadrunner.RoadRunner(str(model.export("sbml")))
    runner.integrator.stiff = stiff
    runner.integrator.maximum_num_steps = 10**6
    runner.timeCourseSelections = runner.model.getFloatingSpeciesIds()[: len(problem.start)]

    @functools.lru_cache(maxsize=1)
    def set_tolerance(tolerance: float) -> None:
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance

    def solve(value: float, tolerance: float) -> object:
        set_tolerance(tolerance)
        runner.reset()
        runner[problem.varied] = value
        return runner.simulate(0, problem.end, 2)[-1]

    return solve


def scipy(problem: Problem, method: str) -> Solve:
    module = SimpleNamespace(cos=math.cos, sum=sum)

    def solve(value: float, tolerance: float) -> object:
        arguments = ({**problem.parameters, problem.varied: value}, module)
        span = (0, problem.end)
        return solve_ivp(problem.equations, span, problem.start, method, args=arguments, rtol=tolerance, atol=tolerance).y[:, -1]

    return solve


def at_error(solve: Solve, problem: Problem, exact: Array, target: float) -> Callable[[], object] | None:
    """All the runs, at the loosest tolerance that meets the target."""

    def runs(tolerance: float) -> list[object]:
        return [solve(value, tolerance) for value in problem.values()[:RUNS]]

    tolerances = (tolerance for tolerance in TOLERANCES if 2.3e-14 < tolerance < 100 * target**0.5)
    loosest = next((tolerance for tolerance in tolerances if error(np.array(runs(tolerance)), exact) <= target), None)
    return None if loosest is None else functools.partial(runs, loosest)


def microseconds(solvers: dict[str, list[Solve]], problem: Problem, exact: Array, target: float) -> dict[str, float]:
    """For each program, the least processor time of a run, by the fastest of its methods."""
    found = [(name, at_error(solve, problem, exact, target)) for name, methods in solvers.items() for solve in methods]
    jobs = [(name, job) for name, job in found if job]
    times = dict.fromkeys(solvers, math.inf)
    for _ in range(TURNS):
        for name, job in jobs:
            began = time.process_time()
            job()
            times[name] = min(times[name], 1e6 * (time.process_time() - began) / RUNS)
    return times


def first_run_seconds(name: str) -> float:
    program = [sys.executable, "-c", FIRST_RUN.format(name=name)]
    return min(float(subprocess.run(program, check=True, capture_output=True).stdout) for _ in range(3))


def run() -> None:
    roadrunner.Logger.disableLogging()
    rows = [["Model", "Error", "malaria", "libRoadRunner", "`solve_ivp`"]]
    for problem in (problem for problem in PROBLEMS if problem.name in MODELS):
        exact = heyoka_peer.reference(problem)
        solvers = {
            "malaria": [ours(problem)],
            "libRoadRunner": [libroadrunner(problem, stiff) for stiff in (False, True)],
            "SciPy": [scipy(problem, method) for method in ("DOP853", "LSODA")],
        }
        for target in TARGETS:
            ours_time, *peers = microseconds(solvers, problem, exact, target).values()
            ratios = [f"{figure(peer)} µs ({figure(peer / ours_time)}×)" for peer in peers]
            rows.append([f"`{problem.name}`", f"{target:g}", f"{figure(ours_time)} µs", *ratios])
    table(*rows)
    papers = ["extended-ross", "extended-ross-farago", "herbal", "hygiene", "speir-sei"]
    table(["Model", "Import, load and first run"], *([f"`{name}`", f"{figure(1e3 * first_run_seconds(name))} ms"] for name in papers))
