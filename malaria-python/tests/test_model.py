"""Values, tables in and out, other solvers, pickles and notebooks."""

import copy
import datetime
import logging
import multiprocessing
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import malaria
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from support import BEDS

DAYS = 'model Days { epoch "2024-01-01"; state X = 0; _ -> X flux 1 }'
POND = 'model Pond { param k = 1; series rain = linear("rain.csv"); state W = 0; _ -> W flux k * rain }'


def test_a_stratified_name_takes_and_gives_an_array() -> None:
    model = malaria.load("strata.epi").set({"gamma[adult]": 0.25}, moves=np.arange(6).reshape(2, 3), Y=[2, 3])
    assert (model.parameters["gamma[child]"], model.parameters["moves[adult,1]"]) == (0.5, 3)
    assert_allclose(model.run(times=[0, 4])["Y"], [[2, 3], [2 * np.exp(-2), 3 * np.exp(-1)]], rtol=1e-8)
    with pytest.raises(malaria.Error, match="`gamma` has 2 elements, and was given 3"):
        model.set(gamma=[1, 2, 3])


def test_the_latest_value_holds_in_a_long_chain_of_changes() -> None:
    model = malaria.load("strata.epi")
    for value in range(200):
        model = model.set({"gamma[child]": value}).set(gamma=1).set({"gamma[adult]": value})
    assert (model.parameters["gamma[child]"], model.parameters["gamma[adult]"]) == (1, 199)


@pytest.mark.parametrize(
    "date",
    ["2024-02-01", datetime.date(2024, 2, 1), datetime.datetime(2024, 2, 1), pd.Timestamp("2024-02-01"),
     np.datetime64("2024-02-01"), np.datetime64("2024-02-01", "ns"), np.int32(31)],
)
def test_a_time_may_be_any_kind_of_date(date: Any) -> None:
    model = malaria.parse(DAYS)
    run = model.run(date, every="month", columns=["date", "X"])
    assert_array_equal(run.t, [0, 31])
    assert run["date"][-1] == np.datetime64("2024-02-01")
    assert_array_equal(model.run(times=[date]).t, [31])


@pytest.mark.parametrize(
    "times",
    [range(1, 4), np.arange(1, 4), np.array([3.0, 0, 2, 0, 1])[::-2], np.array([1, 2, 3], ">f8"), np.array([1, 2, 3], "f4"),
     pd.Series([1.0, 2, 3]), pd.date_range("2024-01-02", periods=3), pd.date_range("2024-01-02", periods=3).values, iter([1, 2, 3])],
)
def test_times_may_be_any_sequence(times: Any) -> None:
    assert_array_equal(malaria.parse(DAYS).run(times=times).t, [1, 2, 3])


def test_observations_may_be_any_table(school: malaria.Model) -> None:
    expected = school.likelihood("beds.csv")["log_likelihood"]
    frame = pd.DataFrame(BEDS)
    by_day = frame.set_index("day")
    for table in [Path("beds.csv"), BEDS, frame, frame.set_index(frame.index * 3), by_day, by_day["in_bed"], frame.set_index("day", drop=False)]:
        assert school.likelihood(table)["log_likelihood"] == expected


def test_an_index_of_dates_gives_the_times_and_nan_is_a_gap() -> None:
    model = malaria.parse('model Days { epoch "2024-01-01"; param k = 1; state X = 0; _ -> X flux k }')
    dates = pd.date_range("2024-01-02", periods=4)
    values = [2.0, np.nan, 6.0, 8.0]
    for table in [pd.DataFrame({"X": values}, index=dates), {"date": dates.values, "X": np.array(values)}]:
        best = model.fit(table, fit="k", observe="X")
        assert best["observations"] == 3 and best.model.parameters["k"] == pytest.approx(2)


def test_estimates_are_saved_for_params(school: malaria.Model) -> None:
    best = school.set(I=2).fit(BEDS, fit="beta")
    for name in ["best.toml", "best.csv"]:
        best.save(name)
        for again in [malaria.load("school.epi", params=name), school.set_from(name)]:
            assert again.parameters == best.model.parameters and again.initial[1] == 2


def test_a_found_model_does_not_keep_the_start_of_its_job() -> None:
    model = malaria.parse("model Tank { param k = 1; state X = 0; _ -> X flux k; X -> _ rate 1 }")
    found = model.calibrate(fit="k", target={"X": 3}, start="equilibrium").model
    assert found.parameters["k"] == pytest.approx(3) and found.run(1)["X"][0] == 0


def test_a_table_is_saved_exactly(school: malaria.Model) -> None:
    run = school.run(9)
    run.save("run.csv")
    pd.testing.assert_frame_equal(pd.read_csv("run.csv", engine="python"), run.to_pandas(), check_exact=True)
    run.plot("run.png")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_goes_on_with_other_parameters() -> None:
    model = malaria.parse("model Decay { param k = 1; state X = 1; X -> _ rate k }")
    later = model.set(k=2).run(3, resume=model.run(1))
    assert later.t[0] == 1 and later["X"][-1] == pytest.approx(np.exp(-5))


def test_a_frame_stands_for_a_models_file() -> None:
    rain = pd.DataFrame({"t": [0, 10, 0, 10], "rain": [10, 30, 1, 1], "district": ["North", "North", "South", "South"]})
    pond = malaria.parse(POND, files={"rain.csv": rain}, where={"district": "North"})
    assert pond.run(times=[10])["W"] == pytest.approx([200])
    with pytest.raises(malaria.Error, match="`region`, which no table has"):
        malaria.parse(POND, files={"rain.csv": "t,rain\n0,1\n9,1"}, where={"region": "North"})


def test_scipy_agrees_with_a_run_counts_included(school: malaria.Model) -> None:
    assert school.variables == ["S", "I", "R", "cases"]
    solution = solve_ivp(school.rhs, (0, 9), school.initial, jac=school.jacobian, method="Radau", rtol=1e-9, atol=1e-9)
    run = school.run(times=[9])
    assert_allclose(solution.y[:, -1], [run[name][0] for name in school.variables], rtol=1e-6)
    assert school.jacobian(0, school.initial)[1, 1] == pytest.approx(2 * 762 * 762 / 763**2 - 0.5)


def test_rhs_warns_that_it_leaves_events_out() -> None:
    model = malaria.parse("model Dose { state X = 1; X -> _ rate 1; at 5 { _ -> X amount 1 } }")
    with pytest.warns(malaria.ModelWarning, match="events"):
        assert model.rhs(0, [2.0]) == [-2.0]


def test_a_pickle_needs_none_of_its_files(folder: Path) -> None:
    Path("values.csv").write_text("district,gamma\nNorth,0.2\nSouth,0.9\n")
    strata = malaria.load("strata.epi", params="values.csv", where={"district": "North"})
    models = [strata.set({"gamma[child]": 0.5, "I[adult]": 3}), malaria.load(folder / "decay.xml"), malaria.load("sir")]
    pickles = [pickle.dumps(model) for model in models]
    Path("strata.epi").unlink()
    for name in ["contacts.csv", "values.csv", "decay.xml", "sir"]:
        Path(name).write_text("not what was loaded")
    for model, pickled in zip(models, pickles):
        again = pickle.loads(pickle.dumps(pickle.loads(pickled)))
        assert again.parameters == model.parameters
        pd.testing.assert_frame_equal(again.run(2).to_pandas(), model.run(2).to_pandas(), check_exact=True)


def test_results_pickle_without_their_plots(school: malaria.Model) -> None:
    best = copy.deepcopy(school.fit(BEDS, fit="beta"))
    assert best.model.parameters["beta"] == best["parameters"]["beta"]["value"] != 2
    run = pickle.loads(pickle.dumps(school.run(3)))
    assert_array_equal(run["I"], school.run(3)["I"])
    with pytest.raises(malaria.Error, match="pickled"):
        run.plot()


def peaks(model: malaria.Model) -> malaria.Table:
    return model.sweep(sample=64, to=9, measure="max(I)", threads=2)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_process_that_has_used_threads_can_fork(school: malaria.Model) -> None:
    here = peaks(school)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(peaks, [school]).get(60)["max(I)"], here["max(I)"])


@pytest.mark.filterwarnings("ignore::malaria.ModelWarning")
def test_draws_come_by_chain_and_carry_on(school: malaria.Model) -> None:
    posterior = school.infer(BEDS, chains=2, draws=25, warmup=40)
    assert posterior.draws["beta"].shape == (2, 25)
    assert_array_equal(posterior.draws["beta"][1], posterior.to_pandas().query("chain == 2")["beta"])
    for draws in [posterior, posterior.draws, posterior.to_pandas()]:
        assert school.sweep(draws, measure="r0")["r0"].mean() == pytest.approx(posterior["r0"]["mean"])


@pytest.mark.filterwarnings("ignore")
def test_arviz_finds_the_same_diagnostics(school: malaria.Model) -> None:
    arviz = pytest.importorskip("arviz")
    posterior = school.infer(BEDS, chains=2, draws=100, warmup=100)
    assert float(arviz.rhat(posterior.to_arviz())["beta"]) == pytest.approx(posterior["parameters"]["beta"]["rhat"], abs=1e-6)


def test_a_warning_points_at_its_caller_and_a_note_is_logged(school: malaria.Model, caplog: pytest.LogCaptureFixture) -> None:
    with pytest.warns(malaria.ModelWarning) as caught, caplog.at_level(logging.INFO, "malaria"):
        run = school.run(12, scheme="euler", step=2, tol=1e-3)
    assert caught[0].filename == __file__ and vars(caught[0].message)["code"] == "W06"
    assert 'scheme="nsfd"' in str(caught[0].message)
    assert "`tol` has no effect" in caplog.text and run.diagnostics[0].severity == "note"


def test_a_notebook_is_given_equations_and_text_is_escaped() -> None:
    model = malaria.parse("/// <script>\nmodel Decay { param k = 1; state X = 1; X -> _ rate k }")
    element = model._repr_html_() or ""
    assert "<mfrac>" in element and "<script>" not in element
    assert "<b>" not in model.scenarios({"<b>": {"k": 2}}, to=1, measure="final(X)")._repr_html_()
    assert ElementTree.fromstring(model.run(1).plot()._repr_svg_()).tag.endswith("svg")
    assert (model.report()._repr_html_() or "").startswith("<iframe")


def test_the_command_does_not_import_numpy() -> None:
    subprocess.run([sys.executable, "-c", "import sys, malaria.__main__; assert 'numpy' not in sys.modules"], check=True)


def test_only_numpy_is_needed() -> None:
    program = """
import sys
sys.modules.update(pandas=None, scipy=None)
import malaria
run = malaria.load("sir").run(10)
run._repr_html_()
try:
    run.to_pandas()
except malaria.Error as error:
    print(error)
"""
    assert "pip install pandas" in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
