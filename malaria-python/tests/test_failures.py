"""Bad arguments, and Ctrl-C."""

import _thread
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import malaria
import numpy as np
import pandas as pd
import pytest
from support import BEDS, COMMAND, TIDE

OBSERVING = {"time": "day", "dated": "end", "accumulate": False}
# A call of each job that succeeds, with keywords to spoil one at a time.
CALLS: dict[str, dict[str, Any]] = {
    "run": {"to": 2, "from_": 0, "every": 1, "columns": "I", "tol": 1e-6, "abs_tol": 1e-6, "start": None, "resume": None, "times": None},
    "simulate": {"to": 2, "runs": 2, "seed": 1, "every": 1, "threads": 1, "bands": False, "shard": None, "measure": None, "progress": None},
    "converge": {"to": 1, "scheme": "msdtm", "step": 0.5, "levels": 2, "order": 2},
    "compare": {"to": 1, "schemes": ["theta", "nsfd2"], "steps": [0.5], "theta": 0.5, "weight": 1, "denominator": "step"},
    "series": {"order": 2},
    "analyze": {"at": 0, "type": "I", "scheme": "euler", "step": 1},
    "bifurcate": {"vary": "beta", "at": 0},
    "sweep": {"sample": 2, "vary": "beta", "sampler": "lhs", "to": 1, "measure": "r0", "shard": (1, 1), "draws": None, "grid": None},
    "bands": {"sample": 2, "to": 1, "every": 1, "quantiles": [0.5], "columns": "I"},
    "sensitivity": {"measure": "r0", "sample": 8, "vary": "beta,gamma", "method": "prcc"},
    "scenarios": {"plans": "plans.csv", "to": 1, "measure": "max(I)", "draws": "draws.csv", "columns": "I"},
    "calibrate": {"fit": "beta", "target": {"r0": 3}, "to": 0},
    "fit": {"data": BEDS, "fit": "beta", "observe": {"I": "in_bed"}, "loss": "squares", "starts": 1, "iterations": 2},
    "likelihood": {"data": BEDS, "from_": 0, **OBSERVING},
    "infer": {"data": BEDS, "chains": 1, "draws": 4, "warmup": 20, "acceptance": 0.8},
    "control": {"to": 1, "minimize": "cases", "controls": "beta", "every": 1, "tol": 0.01},
    "export": {"format": "dot"},
    "expand": {"part": "rhs"},
    "rhs": {"t": 0, "y": [1, 1, 1, 1]},
    "jacobian": {"t": 0, "y": [1, 1, 1, 1]},
    "set": {"beta": 1},
    "set_from": {"params": {"beta": 1}},
}
ODD_VALUES = [
    None, 0, -1, 1.5, float("nan"), float("inf"), 10**400, 1j, "", "x", "\0\ud800", b"x", [], [[]], ["x"], [-1], (2, 1), {}, {1: 2},
    {"beta": (2, 1)}, {"beta": []}, {"beta": "x"}, object(), np.zeros((2, 2)), np.array(1.0), np.timedelta64(1),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("job", CALLS)
def test_any_argument_gives_a_result_or_an_error_with_a_code(school: malaria.Model, job: str) -> None:
    method = getattr(school, job)
    method(**CALLS[job])
    for keyword in CALLS[job]:
        for value in ODD_VALUES:
            if job == "infer" and value is None:
                continue
            try:
                repr(method(**CALLS[job] | {keyword: value}))
            except malaria.Error as error:
                assert error.code, f"{keyword}={value!r}: {error}"


@pytest.mark.parametrize("keyword", ["text", "name", "files", "infected", "params", "where"])
def test_any_argument_of_parse_does_too(keyword: str) -> None:
    for value in ODD_VALUES:
        arguments: dict[str, Any] = {"text": TIDE, keyword: value}
        try:
            malaria.parse(**arguments)
        except malaria.Error as error:
            assert error.code, f"{value!r}: {error}"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.run(), "add `to=T`"),
        (lambda model: model.run(1, stepp=1), "`stepp` is not an option of `run`"),
        (lambda model: model.run("soon"), "`to` must be a finite number or a date, not 'soon'"),
        (lambda model: model.run(1, start="cycle"), "`period` must be given"),
        (lambda model: model.run(1, every="day"), 'choose from "week", "month", "year"'),
        (lambda model: model.run(1e12, every=1), "limit"),
        (lambda model: model.run(1)["J"], "no `J`; it has `t`, `S`"),
        (lambda model: model.run(1).plot("run.pdf"), "must end in .svg or .png"),
        (lambda model: model.run(1).save("missing/run.csv"), "cannot write the file"),
        (lambda model: model.sweep({"beta": [1, 2]}, sample=3, to=1), "`sample` is not an option of `sweep` here"),
        (lambda model: model.sweep({"beta": np.ma.array([1.0, 2], mask=[False, True])}, to=1), "`beta` must be a finite number"),
        (lambda model: model.fit({"day": [1, 2], "in_bed": [1]}, fit="beta"), "of one length"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*masked")
def test_a_message_names_the_cause(school: malaria.Model, call: Callable[[malaria.Model], object], message: str) -> None:
    with pytest.raises(malaria.Error) as caught:
        call(school)
    assert message in str(caught.value)


def test_an_error_in_a_text_keeps_its_place_through_a_pickle() -> None:
    with pytest.raises(malaria.Error) as caught:
        malaria.parse("model M {\n  state β = 1\n  β -> _ rate gama + delt\n}", name="m.epi")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.file, error.line, error.column) == ("E02", "m.epi", 3, 15)
    assert [found.column for found in error.diagnostics if found.severity == "error"] == [15, 22]


ENDLESS: dict[str, Callable[[malaria.Model], object]] = {
    "fixed step": lambda model: model.run(times=[1e9], scheme="rk4", step=0.5),
    "adaptive": lambda model: model.run(times=[1e9]),
    "burn-in": lambda model: model.run(1, burn_in=1e9),
    "sweep": lambda model: model.sweep(grid={"g": (1, 2, 10**7)}, to=100, measure="final(x)"),
    "fit": lambda model: model.fit({"t": [50, 100, 150], "x": [0, 1, 0]}, fit="g", observe="x", starts=10_000),
}


@pytest.mark.parametrize("job", ENDLESS)
def test_ctrl_c_stops_a_job_and_its_threads(job: str) -> None:
    model = malaria.parse(TIDE)
    # The timer is Python, so it can fire only if the job has released the GIL.
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[job](model)
    before = time.process_time()
    time.sleep(0.2)
    assert time.process_time() - before < 0.02


@pytest.mark.filterwarnings("ignore::malaria.ModelWarning")
def test_an_interrupted_inference_keeps_its_draws(school: malaria.Model) -> None:
    def interrupt(done: int, total: int) -> None:
        assert total == 100_020
        if done > 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        school.infer(BEDS, chains=1, warmup=20, draws=100_000, progress=interrupt)
    posterior = vars(caught.value)["partial"]
    assert posterior["partial"] and 20 < posterior.draws["beta"].size < 100_000


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a Unix signal")
def test_ctrl_c_ends_the_command_and_leaves_no_file() -> None:
    Path("tide.epi").write_text(TIDE)
    os.mkdir("out")
    arguments = [str(COMMAND), "run", "tide.epi", "--times", "1e9", "-o", "out/run.csv"]
    with subprocess.Popen(arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        while not os.listdir("out") and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    assert not os.listdir("out")


def test_bands_and_a_measure_are_said_to_clash(school: malaria.Model) -> None:
    with pytest.raises(malaria.Error, match="`bands` cannot be given with `measure`"):
        school.simulate(to=2, runs=3, bands=True, measure="max(I)")


@pytest.mark.parametrize("missing", [pd.NaT, pd.NA, None, np.datetime64("NaT", "D")])
def test_a_missing_date_is_blamed_on_its_own_row(missing: object) -> None:
    model = malaria.parse("model M { param k = 1; state X = 9; X -> _ rate k; observe y ~ poisson(X) }")
    columns = {"date": [missing, pd.Timestamp("2024-01-15"), pd.Timestamp("2024-01-22")], "y": [3, 2, 1]}
    for table in columns, pd.DataFrame(columns):
        with pytest.raises(malaria.Error, match="row 2, .*gives no time"):
            model.likelihood(table)
