"""A model, and its jobs."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Literal, Unpack

import numpy as np

from . import _inputs, _native, _origin
from ._diagnostics import Diagnostic, Error, announce, decode, refusal
from ._documents import Document, save
from ._inputs import Data, Factors, Names, Observing, SchemeSettings, Solving, Spacing, Starting, Studying, Time, Trying
from ._results import Array, Findings, Posterior, Run, Simulation, Table
from ._strata import in_order_of

# The code of the warning about a name that is never used. As on the command line, only `check` shows it.
UNUSED = "W01"
NOTHING: Mapping[str, Any] = MappingProxyType({})


def load(
    model: _inputs.Path, *, infected: Names = (), params: Data | list[Data] | tuple[Data, ...] = (),
    where: Mapping[str, object] = NOTHING,
) -> Model:
    """Loads a bundled model by its name, a `.epi` file or an SBML file.

    infected: the infected compartments, which SBML cannot name.
    params: files or tables of parameters and initial values, of which the later wins.
    where: `{"district": "North"}` reads only those rows of the model's tables and of `params`.
    """
    return _loaded(_origin.describe(_inputs.path("model", model), None, infected, where, params, NOTHING))


def parse(
    text: str, *, name: _inputs.Path = "model", files: Mapping[str, Data | bytes] = NOTHING, infected: Names = (),
    params: Data | list[Data] | tuple[Data, ...] = (), where: Mapping[str, object] = NOTHING,
) -> Model:
    """Loads a model from its text, in the language or as SBML.

    name: what messages call it. The model's paths start from its folder.
    files: `{"rain.csv": frame}` gives a file that the model names as a table, or as its contents.
    The other options are those of `load`.
    """
    if not isinstance(text, str):
        raise refusal(f"`text` must be a string, not {type(text).__name__}; `load` takes a path")
    return _loaded(_origin.describe(_inputs.path("name", name), text, infected, where, params, files))


def _loaded(origin: _origin.Origin) -> Model:
    loaded = _origin.load(origin)
    announce(diagnostic for diagnostic in loaded.diagnostics if diagnostic.code != UNUSED)
    return Model(loaded.model, loaded, frozenset())


def _unpickle(origin: _origin.Origin, values: dict[str, float], held: frozenset[str]) -> Model:
    loaded = _origin.reload(origin)
    return Model(loaded.model.set(values), loaded, held)


class Model:
    """A compiled model with values for its parameters, from `load` or `parse`. It never changes, and it pickles.

    Its jobs take the options of the commands as keywords, with `from_` for `--from`. A time is a number, or a date if
    the model has an epoch. A table is a path, a data frame or a mapping of columns. These keywords are shared:

    from_: when a run starts (0).
    start, period, burn_in: start at the "equilibrium" or on the "cycle" of that period, or after a burn-in.
    scheme, step, tol, abs_tol, order, theta, weight, denominator: how to step through time ("auto").
    threads, seed: of a study. Its result does not depend on the threads.
    progress: a function of the number of runs that are done and of all, which is called about every 50 ms.
    time, dated, accumulate: how the times of observations are read.
    """

    __module__ = "malaria"

    def __init__(self, native: _native.Model, loaded: _origin.Loaded, held: frozenset[str]) -> None:
        self._native = native
        self._loaded = loaded
        # The names that `set` has been given. A study that samples parameters does not vary these by default.
        self._held = held

    def __reduce__(self) -> tuple[object, ...]:
        # A pickle holds the model's source and the values to set once it is loaded again, not the compiled model.
        # `first` has the values just after loading, with the `params` of `load` applied.
        first = dict(self._loaded.model.parameters())
        # `changes()` compares with the defaults in the model's text, so it misses a parameter that `params` has
        # changed and `set` has put back to its default. Comparing with `first` finds that one.
        changed = {name: value for name, value in self._native.parameters() if value != first[name]}
        return _unpickle, (self._loaded.origin, changed | dict(self._native.changes()), self._held)

    def __repr__(self) -> str:
        return f"<malaria.Model {self.name}: {len(self.states)} states, {len(self.parameters)} parameters>"

    def _repr_html_(self) -> str | None:
        try:
            return str(self.export("mathml"))
        except Error:
            return None

    @property
    def name(self) -> str:
        """The name after the word `model`."""
        return self._native.name()

    @property
    def text(self) -> Document:
        """Its text in the language, which for SBML is the translation. Values that have been set are not in it."""
        return Document(self._native.text())

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of each parameter's value, with strata written out."""
        return dict(self._native.parameters())

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The range of each parameter that declares one."""
        return dict(self._native.ranges())

    @property
    def states(self) -> list[str]:
        """The name of each compartment and var, with strata written out."""
        return self._native.states()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The warnings and notes of loading it."""
        return self._loaded.diagnostics

    def set(self, values: Mapping[str, Any] = NOTHING, /, **named: Any) -> Model:
        """A new model with other parameters or initial values. Nothing is compiled.

        A mapping takes names such as `"S[child]"`. A stratified name takes one number for all its elements, or an array.
        """
        if values is not NOTHING:
            named = dict(_inputs.pairs("values", values)) | named
        # Plain numbers, the usual case, skip the slower search for arrays to spread over strata.
        for value in named.values():
            if not isinstance(value, float | int):
                named = self._by_element(named)
                break
        return Model(self._native.set(named), self._loaded, self._held.union(named))

    def _by_element(self, values: dict[str, Any]) -> dict[str, Any]:
        elements = {}
        for name, value in values.items():
            # Only an array given for a stratified name is split here. The native `set` accepts or refuses the rest.
            if isinstance(value, str | Mapping) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
                elements[name] = value
                continue
            names = [element for element in [*self.parameters, *self.states] if element.startswith(f"{name}[")]
            elements.update(zip(names, in_order_of(name, names, value)) if names else {name: value})
        return elements

    def set_from(self, params: Data) -> Model:
        """A new model with the values of a TOML file, or of a table with a row or a column for each name."""
        answer = self._job("set_from", params=_inputs.data_file("params", params))
        announce(decode(answer.get("diagnostics")))
        return self._found_by(answer)

    def _found_by(self, answer: _native.Answer) -> Model:
        return Model(answer["model"], self._loaded, self._held)

    def _job(self, job: str, options: Mapping[str, object] = NOTHING, /, **named: object) -> _native.Answer:
        # The native side treats a keyword whose value is None as not given.
        return self._native.job(job, {**options, **named})

    def _document(self, job: str, options: Mapping[str, object] = NOTHING, /, **named: object) -> Document:
        answer = self._job(job, options, **named)
        announce(decode(answer.get("diagnostics")))
        return Document(answer["text"])

    # For other solvers

    @property
    def variables(self) -> list[str]:
        """What `initial`, `rhs` and `jacobian` are in terms of: the `states`, and then any counts and incidences."""
        return self._native.variables()

    @property
    def initial(self) -> Array:
        """The initial value of each of the `variables`."""
        return np.frombuffer(self._native.initial())

    def rhs(self, t: float, y: Iterable[float]) -> Array:
        """dy/dt, as `scipy.integrate.solve_ivp` takes it. It leaves events out, and a model with delays has none."""
        return np.frombuffer(self._equations.rhs(t, y))

    def jacobian(self, t: float, y: Iterable[float]) -> Array:
        """The exact derivatives of `rhs`: the entry [i, j] is that of dy_i/dt by y_j."""
        entries = np.frombuffer(self._equations.jacobian(t, y))
        side = round(entries.size**0.5)
        return entries.reshape(side, side)

    @functools.cached_property
    def _equations(self) -> _native.Model:
        # The property is cached so that this warning comes once for a model, not at each of a solver's calls.
        if self._native.has_events():
            message = "`rhs` and `jacobian` leave the model's events out; `run` applies them"
            announce([Diagnostic("warning", None, message)])
        return self._native

    # Runs

    def run(
        self, to: Time | None = None, *, every: Spacing | None = None, times: Iterable[Time] | None = None,
        columns: Names | None = None, resume: Run | None = None, **options: Unpack[Solving],
    ) -> Run:
        """Runs the model until `to`, with a row `every` so long, or with rows at the `times`.

        columns: any named quantities, and "date". The default is the compartments, then the outputs.
        resume: a run to go on from, with this model's parameters.
        """
        # A `Run` keeps its checkpoint in `_end`. Any other value is passed on for the native side to refuse.
        end = None if resume is None else getattr(resume, "_end", None) or resume
        return Run(self._native.run({**options, "to": to, "every": every, "times": times, "columns": columns, "resume": end}))

    def simulate(
        self, to: Time | None = None, *, runs: int = 1, every: Spacing | None = None,
        times: Iterable[Time] | None = None, columns: Names | None = None, measure: Names | None = None,
        bands: bool | Iterable[float] = False, shard: tuple[int, int] | None = None, observations: bool = False,
        data: Data | None = None, **options: Unpack[Studying],
    ) -> Simulation:
        """Does stochastic runs, by the scheme "exact" or by "binomial" with a step. Without a `seed`, one is drawn.

        measure: gives a row for each run, of "extinction", "final(X)", "max(X)" and so on, in place of rows at times.
        bands: gives quantiles and the mean at each time, in place of the runs. It may list the probabilities.
        shard: (i, n) does only the i-th of n blocks of the runs, from 1. It needs a `seed`.
        observations: adds a column drawn from each `observe` line. The table `data` has any columns that those need.
        """
        # An empty list asks for bands at the default probabilities, and None for no bands.
        quantiles = [] if bands is True else None if bands is False else bands
        return Simulation(self._job(
            "simulate", options, to=to, runs=runs, every=every, times=times, columns=columns, measure=measure,
            bands=quantiles, shard=shard, observations=observations or None,
            data=None if data is None else _inputs.data_file("data", data),
        ))

    def converge(self, to: Time, *, scheme: str, step: float, levels: int = 6, **options: Unpack[Trying]) -> Table:
        """Measures a scheme's order, by halving its step from one of the `levels` to the next."""
        return Table(self._job("converge", options, to=to, scheme=scheme, step=step, levels=levels))

    def compare(self, to: Time, *, schemes: Names, steps: Iterable[float], **options: Unpack[Trying]) -> Table:
        """Tries each scheme at each step against a tight reference run."""
        return Table(self._job("compare", options, to=to, schemes=schemes, steps=steps))

    def series(self, order: int = 4) -> Table:
        """The coefficients of the solution's power series about t = 0."""
        return Table(self._job("series", order=order))

    # Theory

    def analyze(
        self, *, at: Time | None = None, period: float | None = None, type: Names | None = None,
        scheme: str | None = None, step: float | None = None, **settings: Unpack[SchemeSettings],
    ) -> Findings:
        """Finds the equilibria, R0 with its sensitivities, and the safe steps. A part that does not apply is None.

        at: holds all rates at their values at this time.
        period: finds R0 over seasons that repeat with it.
        type: also finds the type reproduction number of these compartments or populations.
        scheme, step: also tests this scheme's dynamic consistency.
        """
        return Findings(self._job("analyze", settings, at=at, period=period, type=type, scheme=scheme, step=step))

    def bifurcate(self, vary: str | Mapping[str, tuple[float, float]], *, at: Time | None = None) -> Findings:
        """Follows the equilibria as one parameter crosses its declared range, or as `{"beta": (0.1, 1)}` says."""
        if isinstance(vary, Mapping) and len(vary) != 1:
            raise refusal("a diagram varies one parameter; for two, use `sweep`")
        return Findings(self._job("bifurcate", vary=next(iter(vary.items())) if isinstance(vary, Mapping) else vary, at=at))

    def control(
        self, to: Time, *, minimize: str, controls: Names, every: float | None = None,
        times: Iterable[Time] | None = None, tol: float | None = None, **options: Unpack[Starting],
    ) -> Findings:
        """Finds the course of the `controls`, within their ranges, that makes the count `minimize` least at the end."""
        return Findings(self._job(
            "control", options, to=to, minimize=minimize, controls=controls, every=every, times=times, tol=tol
        ))

    def strategies(
        self, to: Time, *, minimize: str, controls: Names, cases: str | None = None, cost: str | None = None,
        tol: float | None = None, threads: int | None = None, progress: _inputs.Progress | None = None,
        **options: Unpack[Starting],
    ) -> Findings:
        """Solves `control` for each subset of the controls, and compares them by the `cost` of averting one of the `cases`."""
        return Findings(self._job(
            "strategies", options, to=to, minimize=minimize, controls=controls, cases=cases, cost=cost, tol=tol,
            threads=threads, progress=progress,
        ))

    def control_latex(self, to: Time, *, minimize: str, controls: Names, from_: Time = 0) -> Document:
        """The Hamiltonian of `control`, its adjoint equations and each control's characterisation."""
        return self._document("control_latex", to=to, minimize=minimize, controls=controls, from_=from_)

    # Studies

    def sweep(
        self, draws: Data | None = None, *, grid: Mapping[str, tuple[float, float, int]] | None = None,
        sample: int | None = None, vary: Factors | None = None, sampler: Literal["lhs", "sobol"] | None = None,
        to: Time | None = None, measure: Names | None = None, runs: int | None = None,
        shard: tuple[int, int] | None = None, **options: Unpack[Studying],
    ) -> Table:
        """Runs the model at many values, and gives a row for each run. One of three options gives the values:

        draws: a table with a column for each name and a row for each run, or a `Posterior`.
        grid: `{"beta": (first, last, count)}`, for every combination of evenly spaced values.
        sample: this many points by the `sampler`, over what `vary` names, or else over every parameter that has a
            range and has not been `set`.

        measure: "final(X)", "max(X)", "min(X)", "mean(X)", "peak_time(X)" or "r0". A run that fails has NaN.
        runs: this many stochastic runs at each point.
        shard: (i, n) does only the i-th of n blocks, from 1.
        """
        design = self._design(draws, grid, sample, vary, sampler)
        return Table(self._job("sweep", options, **design, to=to, measure=measure, runs=runs, shard=shard), ("run",))

    def bands(
        self, draws: Data | None = None, *, grid: Mapping[str, tuple[float, float, int]] | None = None,
        sample: int | None = None, vary: Factors | None = None, sampler: Literal["lhs", "sobol"] | None = None,
        to: Time | None = None, every: Spacing | None = None, times: Iterable[Time] | None = None,
        columns: Names | None = None, quantiles: Iterable[float] | None = None, runs: int | None = None,
        **options: Unpack[Studying],
    ) -> Table:
        """Runs the model as `sweep` does, and gives the `quantiles` of the `columns` over the runs at each time."""
        design = self._design(draws, grid, sample, vary, sampler)
        return Table(self._job(
            "bands", options, **design, to=to, every=every, times=times, columns=columns, quantiles=quantiles, runs=runs
        ))

    def _design(
        self, draws: Data | None, grid: object, sample: int | None, vary: Factors | None, sampler: str | None
    ) -> dict[str, object]:
        design: dict[str, object] = {"sample": sample, "vary": _inputs.factors(vary), "sampler": sampler}
        if sample is not None:
            design["hold"] = self._held
        if grid is not None:
            design["grid"] = _inputs.pairs("grid", grid)
        if isinstance(draws, dict):
            design["values"] = {name: _flattened(values) for name, values in draws.items()}
        elif draws is not None:
            design["draws"] = _draws_file(draws)
        return design

    def sensitivity(
        self, measure: str, *, sample: int, vary: Factors | None = None, method: Literal["sobol", "prcc"] = "sobol",
        to: Time | None = None, **options: Unpack[Studying],
    ) -> Table:
        """Ranks the parameters by their effect on a measure, by Sobol's indices or by partial rank correlations."""
        return Table(self._job(
            "sensitivity", options, measure=measure, sample=sample, vary=_inputs.factors(vary), hold=self._held,
            method=method, to=to,
        ))

    def scenarios(
        self, plans: Data, *, to: Time | None = None, measure: Names | None = None, draws: Data | None = None,
        runs: int | None = None, columns: Names | None = None, **options: Unpack[Studying],
    ) -> Table:
        """Runs plans side by side from one baseline, and gives what each averts.

        plans: `{"Nets": {"nets": 0.4}, ...}` with values as for `set`, a TOML file, or a table with a column `scenario`.
        draws, runs: repeat each plan at each draw, or in stochastic runs, and give means with 95% intervals.
        columns: the quantities to plot.
        """
        table = _inputs.scenario_table(plans, self._by_element)
        return Table(self._job(
            "scenarios", options, plans=_inputs.data_file("plans", table), to=to,
            measure=measure, draws=None if draws is None else _draws_file(draws), runs=runs, columns=columns,
        ))

    # Values from data

    def calibrate(
        self, *, fit: Factors, target: Mapping[str, float], to: Time | None = None, **options: Unpack[Solving]
    ) -> Estimates:
        """Finds the values of `fit` that give each measure or quantity of `target` its value."""
        answer = self._job("calibrate", options, fit=_inputs.factors(fit), target=_inputs.pairs("target", target), to=to)
        return Estimates(answer, self._found_by(answer))

    def fit(
        self, data: Data, *, fit: Factors, observe: Names | Mapping[str, str] | None = None,
        loss: Literal["squares", "poisson", "negbin"] = "squares", starts: int | None = None,
        iterations: int | None = None, **options: Unpack[Observing],
    ) -> Estimates:
        """Estimates parameters and initial values from a table of times and observations.

        fit: their names, each within its declared range, or `{"beta": (0.1, 2), "gamma": None}`.
        observe: the quantities that have a column, or `{quantity: column}`. Without it, the model's `observe` lines
            give the likelihood.
        starts, iterations: how many points to search from, and the most steps of each search.
        """
        observed: dict[str, object] = {"observe": observe}
        if isinstance(observe, Mapping):
            observed = {"observed_columns": list(observe.items())}
        answer = self._job(
            "fit", {**options, **observed}, data=_inputs.data_file("data", data), fit=_inputs.factors(fit), loss=loss,
            starts=starts, iterations=iterations,
        )
        return Estimates(answer, self._found_by(answer))

    def likelihood(self, data: Data, *, particles: int | None = None, **options: Unpack[Observing]) -> Findings:
        """The likelihood of a table under the model's `observe` lines. With `particles`, that of its stochastic runs."""
        return Findings(self._job("likelihood", options, data=_inputs.data_file("data", data), particles=particles))

    def infer(
        self, data: Data, *, chains: int | None = None, draws: int | None = None, warmup: int | None = None,
        acceptance: float | None = None, particles: int | None = None, **options: Unpack[Observing],
    ) -> Posterior:
        """Draws from the posterior of the parameters that have a prior: 4 chains of 1,000, after 500 to warm up.

        With `particles`, the model's runs are stochastic. After the warm-up, a KeyboardInterrupt has the draws so far
        as its attribute `partial`.
        """
        try:
            return Posterior(self._job(
                "infer", options, data=_inputs.data_file("data", data), chains=chains, draws=draws, warmup=warmup,
                acceptance=acceptance, particles=particles,
            ))
        except BaseException as interrupt:
            # The native side attaches its raw answer to whatever exception cancelled the job. Wrap it for the caller.
            attributes = vars(interrupt)
            if "partial" in attributes:
                attributes["partial"] = Posterior(attributes["partial"])
            raise

    # Documents

    def check(self) -> Findings:
        """Warns of all that looks like a mistake, and shows what the model holds."""
        return Findings(self._job("check"))

    def export(self, format: Literal["sbml", "latex", "dot", "mathml"]) -> Document:
        """The model with its values, for another simulator, a paper, Graphviz or a web page."""
        return self._document("export", format=format)

    def report(self, to: Time | None = None) -> Document:
        """One web page about the model. Without `to`, its runs end once the infection has settled."""
        return self._document("report", to=to)

    def expand(self, part: str | None = None) -> Document:
        """The Rust that the macros generate for the model, or one `part` of it."""
        return self._document("expand", part=part)


def _flattened(values: object) -> object:
    """So that draws in the shape (chains, draws) are a run each."""
    return values.ravel() if isinstance(values, np.ndarray) else values


def _draws_file(draws: Data) -> _inputs.DataFile:
    return _inputs.data_file("draws", draws.table if isinstance(draws, Posterior) else draws)


class Estimates(Findings):
    """The result of `fit` or `calibrate`."""

    __module__ = "malaria"

    model: Model
    """The model with the values that were found."""

    def __init__(self, answer: _native.Answer, model: Model) -> None:
        self.model = model
        self._toml, self._csv = answer["parameter_files"]
        super().__init__(answer)

    def save(self, path: _inputs.Path) -> None:
        """Writes the values for `params` and `--params`: as a table if the name ends in .csv or .tsv, and else as TOML."""
        ending = os.path.splitext(_inputs.path("path", path))[1].lower()
        save(path, self._csv if ending in (".csv", ".tsv") else self._toml)
