"""The public names of the Python package. Every later release must pass this unchanged."""

import inspect

import malaria

MEMBERS = {
    "Model": "name text parameters ranges states diagnostics variables initial",
    "Table": "to_pandas save plot keys items",
    "Run": "t to_pandas save plot",
    "Simulation": "t to_pandas save plot",
    "Findings": "table to_pandas plot keys items",
    "Estimates": "table to_pandas plot save",
    "Posterior": "draws to_arviz table to_pandas plot save",
    "Figure": "svg png save",
    "Document": "save",
    "Diagnostic": "severity code message help file line column",
}
# The arguments before the `*` may be given by position.
METHODS = {
    "set": "values *",
    "set_from": "params *",
    "rhs": "t y *",
    "jacobian": "t y *",
    "run": "to * every times columns resume",
    "simulate": "to * runs every times columns measure bands shard observations data",
    "converge": "to * scheme step levels",
    "compare": "to * schemes steps",
    "series": "order *",
    "analyze": "* at period type scheme step",
    "bifurcate": "vary * at",
    "control": "to * minimize controls every times tol",
    "strategies": "to * minimize controls cases cost tol threads progress",
    "control_latex": "to * minimize controls from_",
    "sweep": "draws * grid sample vary sampler to measure runs shard",
    "bands": "draws * grid sample vary sampler to every times columns quantiles runs",
    "sensitivity": "measure * sample vary method to",
    "scenarios": "plans * to measure draws runs columns",
    "calibrate": "* fit target to",
    "fit": "data * fit observe loss starts iterations",
    "likelihood": "data * particles",
    "infer": "data * chains draws warmup acceptance particles",
    "check": "*",
    "export": "format *",
    "report": "to *",
    "expand": "part *",
}
FUNCTIONS = {
    "load": "model * infected params where",
    "parse": "text * name files infected params where",
    "import_sbml": "file * infected",
    "explain": "code *",
    "models": "*",
}


def test_classes_keep_their_members() -> None:
    for name, members in MEMBERS.items():
        assert set(members.split()) <= set(dir(getattr(malaria, name))), name
    assert issubclass(malaria.Error, Exception) and issubclass(malaria.ModelWarning, UserWarning)


def test_functions_keep_their_arguments() -> None:
    for holder, signatures in [(malaria.load("sir"), METHODS), (malaria, FUNCTIONS)]:
        for name, signature in signatures.items():
            positional, keywords = (part.split() for part in signature.split("*"))
            arguments = list(inspect.signature(getattr(holder, name)).parameters)
            assert arguments[: len(positional)] == positional and set(keywords) <= set(arguments), name


def test_results_keep_their_attributes() -> None:
    model = malaria.load("sir")
    runs = model.simulate(400, runs=3, seed=5, measure="extinction", scheme="binomial", step=1, threads=1, from_=0)
    assert runs.seed == 5 and runs.extinction and runs.extinction["probability"] == 1
    calibration = model.calibrate(fit="beta", target={"r0": 2}, tol=1e-9, abs_tol=1e-9, burn_in=0)
    assert round(calibration.model.parameters["beta"], 6) == 0.2 and isinstance(calibration.diagnostics, tuple)
