"""Each job gives exactly what its command prints."""

import inspect
import io
import json
import re
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args, get_type_hints

import malaria
import pandas as pd
import pytest
from malaria import Model
from support import COMMAND, printed

# What these warn of is the library's to test.
pytestmark = pytest.mark.filterwarnings("ignore::malaria.ModelWarning")

CONTROL: dict[str, Any] = {"minimize": "cost", "controls": ["nets", "drugs"], "to": 30, "tol": 1e-4}
CONTROL_FLAGS = "control control.epi --minimize cost --controls nets,drugs --to 30"

TABLES: dict[str, Callable[[Model], Any]] = {
    "run school.epi --to 14": lambda model: model.run(14),
    "run school.epi --from 2 --to 9 --every 3 --columns I,cases --scheme theta --step 0.1 --theta 0.7 --burn-in 1":
        lambda model: model.run(9, from_=2, every=3, columns="I,cases", scheme="theta", step=0.1, theta=0.7, burn_in=1),
    "run school.epi --times 3,5 --tol 1e-4 --abs-tol 1e-2 --set I=5":
        lambda model: model.set(I=5).run(times=[3, 5], tol=1e-4, abs_tol=1e-2),
    "run school.epi --to 4 --scheme nsfd2 --step 1 --weight 1,2,3 --denominator step":
        lambda model: model.run(4, scheme="nsfd2", step=1, weight=[1, 2, 3], denominator="step"),
    "run school.epi --to 1 --scheme msdtm --step 0.25 --order 3": lambda model: model.run(1, scheme="msdtm", step=0.25, order=3),
    "run control.epi --to 9 --start equilibrium": lambda model: model.run(9, start="equilibrium"),
    "simulate school.epi --to 9 --every 3 --runs 5 --seed 4 --shard 2/2":
        lambda model: model.simulate(9, every=3, runs=5, seed=4, shard=(2, 2)),
    "simulate school.epi --to 9 --every 3 --runs 9 --seed 4 --bands 0.1,0.9 --scheme binomial --step 0.5":
        lambda model: model.simulate(9, every=3, runs=9, seed=4, bands=[0.1, 0.9], scheme="binomial", step=0.5),
    "simulate school.epi --to 9 --runs 9 --seed 4 --measure extinction,max(I)":
        lambda model: model.simulate(9, runs=9, seed=4, measure=["extinction", "max(I)"]),
    "simulate school.epi --to 9 --every 3 --runs 2 --seed 4 --observations":
        lambda model: model.simulate(9, every=3, runs=2, seed=4, observations=True),
    "infer school.epi beds.csv --chains 1 --draws 10 --warmup 20 --particles 32":
        lambda model: model.infer("beds.csv", chains=1, draws=10, warmup=20, particles=32),
    "converge school.epi --to 5 --scheme rk4 --step 0.5 --levels 3": lambda model: model.converge(5, scheme="rk4", step=0.5, levels=3),
    "compare school.epi --to 9 --schemes euler,nsfd --steps 0.1,3": lambda model: model.compare(9, schemes=["euler", "nsfd"], steps=[0.1, 3]),
    "series school.epi --order 3": lambda model: model.series(3),
    "sweep school.epi --grid beta=1:2:3 --grid gamma=0.3:0.5:2 --measure r0 --shard 2/3":
        lambda model: model.sweep(grid={"beta": (1, 2, 3), "gamma": (0.3, 0.5, 2)}, measure="r0", shard=(2, 3)),
    "sweep school.epi --draws draws.csv --to 9 --runs 2 --seed 3": lambda model: model.sweep("draws.csv", to=9, runs=2, seed=3),
    "sweep school.epi --sample 4 --set gamma=0.4 --seed 7 --to 5": lambda model: model.set(gamma=0.4).sweep(sample=4, seed=7, to=5),
    "sweep school.epi --sample 4 --sampler sobol --vary beta=1:2,gamma --to 5":
        lambda model: model.sweep(sample=4, sampler="sobol", vary={"beta": (1, 2), "gamma": None}, to=5),
    "sweep school.epi --sample 9 --bands --quantiles 0.2,0.8 --columns I --to 6 --every 2":
        lambda model: model.bands(sample=9, quantiles=[0.2, 0.8], columns="I", to=6, every=2),
    "sensitivity school.epi --measure max(I) --sample 32 --method prcc --to 9":
        lambda model: model.sensitivity("max(I)", sample=32, method="prcc", to=9),
    "scenarios school.epi plans.csv --to 9 --draws draws.csv":
        lambda model: model.scenarios({"Masks": {"beta": 1.5}, "Drugs": {"gamma": 0.8}}, to=9, draws=pd.read_csv("draws.csv")),
    "scenarios school.epi plans.csv --to 9 --runs 4 --seed 2 --measure max(I)":
        lambda model: model.scenarios("plans.csv", to=9, runs=4, seed=2, measure="max(I)"),
    "bifurcate school.epi --vary beta=0.1:1": lambda model: model.bifurcate({"beta": (0.1, 1)}),
    "infer school.epi beds.csv --chains 2 --draws 20 --warmup 30 --acceptance 0.7 --seed 5":
        lambda model: model.infer("beds.csv", chains=2, draws=20, warmup=30, acceptance=0.7, seed=5),
    f"{CONTROL_FLAGS} --tol 1e-4 --every 10": lambda model: model.control(**CONTROL, every=10),
}

MAPPINGS: dict[str, Callable[[Model], Any]] = {
    "analyze school.epi --scheme euler --step 2 --type I": lambda model: model.analyze(scheme="euler", step=2, type="I"),
    "analyze seasons.epi --period 365": lambda model: model.analyze(period=365),
    "bifurcate school.epi --vary gamma": lambda model: model.bifurcate("gamma"),
    "calibrate school.epi --fit beta --target max(I)=200 --to 20": lambda model: model.calibrate(fit="beta", target={"max(I)": 200}, to=20),
    "fit school.epi beds.csv --fit beta,gamma=0.2:1 --observe I=in_bed --loss poisson --starts 2 --time day":
        lambda model: model.fit("beds.csv", fit={"beta": None, "gamma": (0.2, 1)}, observe={"I": "in_bed"}, loss="poisson", starts=2, time="day"),
    "fit school.epi beds.csv --fit beta,gamma": lambda model: model.fit("beds.csv", fit="beta,gamma"),
    "likelihood school.epi beds.csv --particles 64 --seed 3 --scheme binomial --step 0.25":
        lambda model: model.likelihood("beds.csv", particles=64, seed=3, scheme="binomial", step=0.25),
    "likelihood school.epi beds.csv --from -1": lambda model: model.likelihood("beds.csv", from_=-1),
    f"{CONTROL_FLAGS} --tol 1e-4 --strategies --cases cases --cost spent": lambda model: model.strategies(**CONTROL, cases="cases", cost="spent"),
}

TEXTS: dict[str, Callable[[Model], Any]] = {
    "check school.epi": lambda model: f"{model.check()}\n",
    "analyze school.epi": lambda model: f"{model.analyze()}\n",
    "export school.epi --format sbml --set beta=3": lambda model: model.set(beta=3).export("sbml"),
    "export school.epi --format latex": lambda model: model.export("latex"),
    "export school.epi --format dot": lambda model: model.export("dot"),
    "report school.epi --to 20": lambda model: model.report(20),
    "expand school.epi --part rhs": lambda model: model.expand("rhs"),
    "import decay.xml": lambda model: malaria.import_sbml("decay.xml"),
    f"{CONTROL_FLAGS} --latex": lambda model: model.control_latex(30, minimize="cost", controls="nets,drugs"),
}


def model_of(arguments: str) -> Model:
    return malaria.load(arguments.split()[1])


@pytest.mark.parametrize("arguments", TABLES)
def test_a_table_and_its_plot_are_the_commands(arguments: str) -> None:
    result = TABLES[arguments](model_of(arguments))
    has_plot = not arguments.startswith("series")
    text = printed(arguments + (" --plot command.svg" if has_plot else ""))
    expected = pd.read_csv(io.StringIO(text), engine="python")
    found = result.to_pandas().replace("", float("nan"))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_exact=True)
    if has_plot:
        assert result.plot().svg().strip() == Path("command.svg").read_text().strip()
        assert "<img" in result._repr_html_()


@pytest.mark.parametrize("arguments", MAPPINGS)
def test_a_mapping_is_the_commands_json(arguments: str) -> None:
    assert dict(MAPPINGS[arguments](model_of(arguments))) == json.loads(printed(f"{arguments} --json"))


@pytest.mark.parametrize("arguments", TEXTS)
def test_a_text_is_the_commands(arguments: str) -> None:
    assert TEXTS[arguments](model_of(arguments)) == printed(arguments)


def test_the_catalogue_is_the_commands() -> None:
    assert list(malaria.models()) == list(pd.read_csv(io.StringIO(printed("models")))["name"])
    assert malaria.load("sir").text == printed("models sir")
    assert malaria.explain("E02") == printed("explain E02")
    assert malaria.explain() == printed("explain")
    assert printed("--version").split() == ["malaria", malaria.__version__]


def keywords_of(function: Callable[..., object]) -> set[str]:
    hints = get_type_hints(function)
    names = set()
    for name, parameter in inspect.signature(function).parameters.items():
        names |= set(get_type_hints(get_args(hints[name])[0])) if parameter.kind is parameter.VAR_KEYWORD else {name}
    return {name.rstrip("_").replace("_", "-") for name in names}


def test_every_command_has_a_method_and_every_flag_a_keyword() -> None:
    commands = re.findall(r"^  ([a-z]+) ", printed("--help"), re.MULTILINE)
    assert "run" in commands
    # These are for `load`, for `set`, or for a method of the result.
    elsewhere = {"help", "infected", "set", "params", "where", "output", "plot", "json"}
    other_methods: dict[str, list[Any]] = {"sweep": [Model.bands], "control": [Model.strategies]}
    own_method = {"sweep": {"bands"}, "control": {"strategies", "latex"}}
    for command in set(commands) - {"help", "completions", "models", "explain", "import"}:
        methods = [getattr(Model, command), *other_methods.get(command, [])]
        flags = set(re.findall(r"^ {2,6}(?:-\w, )?--([a-z-]+)", printed(f"{command} --help"), re.MULTILINE))
        assert flags - elsewhere - own_method.get(command, set()) <= set().union(*map(keywords_of, methods)), command


def test_the_command_gives_its_status() -> None:
    for arguments, status in [(["run", "missing.epi", "--to", "1"], 1), (["run"], 2)]:
        done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == status and done.stderr.startswith("error") and "Traceback" not in done.stderr
