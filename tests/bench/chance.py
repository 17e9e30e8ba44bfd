"""Stochastic runs against the rebop crate and NumPy."""

import json
import time

import numpy as np
from tools import TARGET, figure, output, table

RUNS = 10_000
STEP = 0.25
STEPS = 1000


def numpy_nanoseconds() -> float:
    """For one run and step of the SIR model, with all runs in an array."""
    generator = np.random.default_rng(1)
    susceptible = np.full(RUNS, 9990)
    infected = np.full(RUNS, 10)
    chance_of_recovery = -np.expm1(-0.1 * STEP)
    start = time.process_time()
    for _ in range(STEPS):
        infections = generator.binomial(susceptible, -np.expm1(-0.3 * STEP / 10_000 * infected))
        recoveries = generator.binomial(infected, chance_of_recovery)
        susceptible -= infections
        infected += infections - recoveries
    return 1e9 * (time.process_time() - start) / (RUNS * STEPS)


def run() -> None:
    times = json.loads(output(TARGET / "release" / "malaria-bench-chance"))
    times["numpy"] = min(numpy_nanoseconds() for _ in range(3))
    comparisons = [
        ("Exact, an event: rebop's macro, and `model!` over 512 runs", "rebop_macro", "compiled"),
        ("Exact, an event: rebop's functions, and a file over 512 runs", "rebop_function", "loaded"),
        ("Exact, an event: rebop's functions, and a file in a single run", "rebop_function", "single_run"),
        ("Binomial, a step of 0.25: NumPy, and a file over 10,000 runs", "numpy", "binomial"),
        ("Exact, an event: 10,000 patches, and 100", "many_patches", "few_patches"),
        ("Exact, an event: one thread, and two", "one_thread", "two_threads"),
    ]
    table(
        ["Time for", "The first (ns)", "The second (ns)", "Ratio"],
        *(
            [name, figure(times[first]), figure(times[second]), figure(times[first] / times[second])]
            for name, first, second in comparisons
        ),
    )
