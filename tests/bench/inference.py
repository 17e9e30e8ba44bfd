"""NUTS beside CmdStan, the particle filter beside pypomp, and simulation-based calibration, on the school outbreak.

CMDSTAN_ENV names a conda environment that has conda-forge's `cmdstan`. Without it, micromamba makes one. Each program is timed by
the processor time that it uses on one core, so the ratios hold on a busy machine too.
"""

import io
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import arviz
import numpy as np
import pandas
from scipy import stats
from scipy.integrate import odeint

from tools import MALARIA, ROOT, WORK, figure, output, table

FOLDER = WORK / "inference"
MODEL = FOLDER / "school.epi"
BEDS = FOLDER / "beds.csv"
STARTS = {"beta": 2.0, "gamma": 0.5, "spread": 0.1}
CHAINS = 4
DRAWS = 1000
SEEDS = range(1, 4)

PARTICLES = 10_000
FILTERS = 40

DATA_SETS = 200
# Of each data set's draws, this many are ranked. They are thinned, since ranks are uniform only for independent draws.
RANKED = 99
THINNING = 5
BINS = 10


@dataclass
class Sampling:
    seconds: float
    # The bulk effective sample size of the parameter that has the least.
    ess: float
    means: pandas.Series


def write_files() -> list[int]:
    """Takes the model and the data from the manual, and returns the counts."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, text in re.findall(r"```\w+ (\S+)\n(.*?)```", (ROOT / "docs/inference.md").read_text(), re.DOTALL):
        (FOLDER / name).write_text(text)
    return pandas.read_csv(BEDS)["in_bed"].tolist()


def timed(*command: object) -> tuple[float, str]:
    """The processor time of a whole process, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    text = subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, text


def judged(seconds: float, draws: pandas.DataFrame) -> Sampling:
    sizes = arviz.ess(draws.set_index(["chain", "draw"])[list(STARTS)].to_xarray())
    return Sampling(seconds, min(float(sizes[name]) for name in STARTS), draws[list(STARTS)].mean())


def compile_stan(counts: list[int]) -> Path:
    environment = Path(os.environ.get("CMDSTAN_ENV", WORK / "cmdstan"))
    if not environment.exists():
        output("micromamba", "create", "--yes", "--quiet", "--prefix", environment, "--channel", "conda-forge", "cmdstan")
    program = FOLDER / "school"
    shutil.copy2(ROOT / "tests/bench/peers/school.stan", FOLDER)
    output("micromamba", "run", "--prefix", environment, "make", "STAN_NO_RANGE_CHECKS=true", "STANCFLAGS=--O1", program, cwd=environment / "bin/cmdstan")
    (FOLDER / "data.json").write_text(json.dumps({"days": len(counts), "times": list(range(1, len(counts) + 1)), "in_bed": counts}))
    (FOLDER / "start.json").write_text(json.dumps(STARTS))
    return program


def sample_by_stan(program: Path, warmup: int, seed: int) -> Sampling:
    seconds = 0.0
    chains = []
    for chain in range(1, CHAINS + 1):
        file = FOLDER / "stan.csv"
        sampler = ["sample", f"num_warmup={warmup}", f"num_samples={DRAWS}", f"id={chain}", "random", f"seed={seed}"]
        inputs = [f"init={FOLDER / 'start.json'}", "data", f"file={FOLDER / 'data.json'}"]
        seconds += timed(program, *sampler, *inputs, "output", f"file={file}", "refresh=0")[0]
        chains.append(pandas.read_csv(file, comment="#").assign(chain=chain, draw=range(DRAWS)))
    return judged(seconds, pandas.concat(chains))


def sample_by_malaria(seed: int) -> Sampling:
    seconds, text = timed(MALARIA, "infer", MODEL, BEDS, "--chains", CHAINS, "--draws", DRAWS, "--seed", seed, "--threads", 1)
    return judged(seconds, pandas.read_csv(io.StringIO(text)))


def nuts(counts: list[int]) -> None:
    program = compile_stan(counts)
    samplers: dict[str, Callable[[int], Sampling]] = {
        "`malaria infer`": sample_by_malaria,
        "CmdStan, its default warm-up of 1000": lambda seed: sample_by_stan(program, 1000, seed),
        "CmdStan, a warm-up of 500": lambda seed: sample_by_stan(program, 500, seed),
    }
    lines = []
    ours = None
    for name, sample in samplers.items():
        runs = [sample(seed) for seed in SEEDS]
        seconds = statistics.mean(run.seconds for run in runs)
        ess = statistics.mean(run.ess for run in runs)
        ours = ours or ess / seconds
        means = pandas.concat([run.means for run in runs], axis=1).mean(axis=1)
        lines.append([name, ", ".join(map(figure, means)), *map(figure, (seconds, ess, ess / seconds, ours / (ess / seconds)))])
    table(["Sampler", "Means of beta, gamma and spread", "Seconds", "Effective draws", "A second", "Ratio"], *lines)


def particle_filter(counts: list[int]) -> None:
    # JAX sizes its pool of threads when it is first imported.
    from peers import pomp_peer

    estimate = pomp_peer.particle_filter(counts, STARTS["beta"], STARTS["gamma"], PARTICLES)
    estimate(0)
    peer_times, peer_estimates = [], []
    our_times, our_estimates, our_errors = [], [], []
    filter_times = []
    for seed in range(1, FILTERS + 1):
        began = time.process_time()
        peer_estimates.append(estimate(seed))
        peer_times.append(time.process_time() - began)
        options = ["--particles", PARTICLES, "--scheme", "binomial", "--step", 0.25, "--seed", seed, "--json"]
        seconds, text = timed(MALARIA, "likelihood", MODEL, BEDS, *options)
        our_times.append(seconds)
        # `check` starts the program and compiles the model, which pypomp's time leaves out.
        filter_times.append(seconds - timed(MALARIA, "check", MODEL)[0])
        our_estimates.append(json.loads(text)["log_likelihood"])
        our_errors.append(json.loads(text)["se"])

    def line(name: str, times: list[float], estimates: list[float]) -> list[str]:
        seconds = statistics.median(times)
        spread = [f"{statistics.mean(estimates):.3f}", f"{statistics.stdev(estimates):.3f}"]
        return [name, *spread, figure(1e3 * seconds), figure(statistics.median(peer_times) / seconds)]

    table(
        ["Filter", "Mean log-likelihood", "Its spread over seeds", "Milliseconds", "Speed over pypomp's"],
        line("`malaria likelihood`, whole process", our_times, our_estimates),
        line("The same, less the time of `malaria check`", filter_times, our_estimates),
        line("pypomp, after its compilation", peer_times, peer_estimates),
    )
    print(f"The mean `se` of one filter is {statistics.mean(our_errors):.3f}.\n")


def synthetic_outbreak(generator: np.random.Generator, days: int) -> tuple[dict[str, float], list[int]]:
    """Values from the priors, and counts from those. SciPy solves the equations, so no fault can be on both sides."""

    def positive_normal(mean: float, sd: float) -> float:
        return stats.truncnorm.rvs(-mean / sd, np.inf, mean, sd, random_state=generator)

    truth = {"beta": positive_normal(2, 1), "gamma": positive_normal(0.4, 0.5), "spread": generator.exponential(1 / 5)}

    def equations(y: list[float], _: float) -> list[float]:
        infection = truth["beta"] * y[0] * y[1] / 763
        return [-infection, infection - truth["gamma"] * y[1]]

    means = odeint(equations, [762, 1], np.arange(days + 1), rtol=1e-10, atol=1e-14)[1:, 1]
    return truth, generator.poisson(means * generator.gamma(1 / truth["spread"], truth["spread"], days)).tolist()


def calibration(days: int) -> None:
    generator = np.random.default_rng(1)
    ranks: dict[str, list[int]] = {name: [] for name in STARTS}
    for number in range(DATA_SETS):
        truth, counts = synthetic_outbreak(generator, days)
        file = FOLDER / "synthetic.csv"
        pandas.DataFrame({"day": range(1, days + 1), "in_bed": counts}).to_csv(file, index=False)
        _, text = timed(MALARIA, "infer", MODEL, file, "--chains", 1, "--draws", RANKED * THINNING, "--seed", number)
        draws = pandas.read_csv(io.StringIO(text))[::THINNING]
        for name, value in truth.items():
            ranks[name].append(int((draws[name] < value).sum()))
    lines = []
    for name, values in ranks.items():
        counts_in_bins = np.bincount(np.array(values) * BINS // (RANKED + 1), minlength=BINS)
        lines.append([name, " ".join(map(str, counts_in_bins)), f"{stats.chisquare(counts_in_bins).pvalue:.2f}"])
    table(["Parameter", f"Ranks of the truth in {DATA_SETS} data sets, by tenths", "p of uniformity (chi-squared)"], *lines)


def run() -> None:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    counts = write_files()
    nuts(counts)
    particle_filter(counts)
    os.sched_setaffinity(0, cores)
    calibration(len(counts))
