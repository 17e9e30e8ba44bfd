"""What jobs return: tables of NumPy arrays, and mappings that are shaped as a command's JSON."""

from __future__ import annotations

import importlib
import json
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from . import _inputs, _native
from ._diagnostics import Diagnostic, Error, UnknownKey, announce, decode, refusal
from ._documents import Figure, escape, save

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = np.ndarray[Any, Any]
Value = TypeVar("Value")

# More rows, columns or keys than this are shown in part.
MOST_SHOWN = 12


def _optional_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise refusal(f"this needs {name}; install it with `pip install {name}`", "E20") from error


class Result(Mapping[str, Value]):
    """What all results share. One that is pickled keeps its numbers, but not its plot."""

    diagnostics: tuple[Diagnostic, ...]
    """The job's warnings and notes."""

    # Arrays have no single truth value, so results cannot be compared by their items.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, answer: _native.Answer, items: dict[str, Value]) -> None:
        self._items = items
        self._figure = answer.get("figure")
        self.diagnostics = decode(answer.get("diagnostics"))
        if self.diagnostics:
            announce(self.diagnostics)

    def __getitem__(self, name: str) -> Value:
        try:
            return self._items[name]
        except (KeyError, TypeError):
            pass
        return self._missing(name)

    def _missing(self, name: str) -> Value:
        listed = ", ".join(f"`{key}`" for key in _shortened(list(self._items), "…"))
        raise refusal(f"the result has no `{name}`; it has {listed}", "E02", UnknownKey)

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __getstate__(self) -> dict[str, object]:
        is_native = _native.Figure | _native.Checkpoint
        return {name: None if isinstance(value, is_native) else value for name, value in vars(self).items()}

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._items)

    def plot(self, path: _inputs.Path | None = None) -> Figure:
        """The picture that the command's `--plot` draws. With a path, it is also saved as SVG or PNG."""
        if self._figure is None:
            raise refusal("this result has no plot: its job draws none, or it has been pickled")
        figure = Figure(self._figure)
        if path is not None:
            figure.save(path)
        return figure

    def _summary_html(self) -> str:
        return f"<pre>{escape(self)}</pre>"

    def _repr_html_(self) -> str:
        notes = [f"<p><small>note: {escape(note)}</small></p>" for note in self.diagnostics if note.severity == "note"]
        try:
            image = self.plot()._image_element()
        except Error:
            image = ""
        return "".join([self._summary_html(), *notes, image])


def _shortened(items: Sequence[Any], gap: object) -> list[Any]:
    half = MOST_SHOWN // 2
    return list(items) if len(items) <= MOST_SHOWN else [*items[:half], gap, *items[-half:]]


def _text_array(name: str, texts: list[str]) -> Array:
    if name == "date":
        try:
            return np.array(texts, dtype="datetime64")
        except ValueError:
            pass
    return np.array(texts)


class Table(Result[Array]):
    """The table that a command prints, as a NumPy array for each column. An empty cell is NaN.

    A stratified name without its subscripts gives all its elements, along a last axis.
    """

    __module__ = "malaria"

    def __init__(self, answer: _native.Answer, numbering: tuple[str, ...] = ()) -> None:
        columns = {
            name: _text_array(name, values) if isinstance(values, list) else np.frombuffer(values)
            for name, values in answer["columns"].items()
        }
        for name in numbering:
            columns[name] = columns[name].astype(np.int64)
        super().__init__(answer, columns)

    def _missing(self, name: str) -> Array:
        # As the compiler reads names, so that both ways of typing µ are one.
        spelt = unicodedata.normalize("NFKC", str(name)).replace(" ", "")
        if spelt in self._items:
            return self._items[spelt]
        elements = [values for column, values in self._items.items() if column.startswith(f"{spelt}[")]
        return np.stack(elements, axis=-1) if elements else super()._missing(name)

    def _flat_columns(self) -> dict[str, Array]:
        return {name: values.ravel() for name, values in self._items.items()}

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with the command's columns."""
        return _optional_module("pandas").DataFrame(self._flat_columns())

    def save(self, path: _inputs.Path) -> None:
        """Writes CSV, with numbers that read back exactly."""
        save(path, _inputs.csv_text(self._items))

    def _shown_cells(self) -> list[list[str]]:
        """The header and the rows, with the middle left out of a large table."""
        columns = self._flat_columns()
        count = len(next(iter(columns.values()), ()))
        rows = _shortened(range(count), None)
        names = _shortened(list(columns), None)

        def cell(name: str | None, row: int | None) -> str:
            if name is None or row is None:
                return "…"
            value = columns[name][row]
            if not isinstance(value, float):
                return str(value)
            return "" if np.isnan(value) else f"{value:.6g}"

        return [[name or "…" for name in names], *([cell(name, row) for name in names] for row in rows)]

    def __repr__(self) -> str:
        rows = self._shown_cells()
        widths = [max(map(len, column)) for column in zip(*rows)]
        return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths)).rstrip() for row in rows)

    def _summary_html(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *rows = self._shown_cells()
        return f"<table><thead>{line(header, 'th')}</thead>{''.join(line(row, 'td') for row in rows)}</table>"


class Run(Table):
    """The rows of one run. An incidence counts since the row before."""

    __module__ = "malaria"

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self._end = answer["end"]

    @property
    def t(self) -> Array:
        """The time of each row."""
        return self._items["t"]


class Simulation(Table):
    """Stochastic runs. Each column has the shape (runs, times), or for measures and bands is one of their table."""

    __module__ = "malaria"

    seed: int
    """The seed that gives the same runs again."""
    extinction: dict[str, Any] | None
    """If that was measured: its `probability`, with a 95% `interval`, and its `median_time`."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer, ("run",) if next(iter(answer["columns"])) == "run" else ())
        details = json.loads(answer["json"])
        self.seed = details["seed"]
        self.extinction = details.get("extinction")
        if "shape" in details:
            self._items = {name: values.reshape(details["shape"]) for name, values in self._items.items()}

    @property
    def t(self) -> Array:
        """The times of the rows, each once."""
        times = self["t"]
        return times[0] if times.ndim == 2 and len(times) else np.unique(times)


class Findings(Result[Any]):
    """What a command prints with `--json`, as a mapping. `print` gives what it prints without."""

    __module__ = "malaria"

    def __init__(self, answer: _native.Answer, numbering: tuple[str, ...] = ()) -> None:
        self._text = answer.get("text")
        self._table = Table({"columns": answer["columns"]}, numbering) if "columns" in answer else None
        super().__init__(answer, json.loads(answer["json"]))

    @property
    def table(self) -> Table:
        """The table that the command prints without `--json`."""
        if self._table is None:
            raise refusal("this result has no table; it is a mapping")
        return self._table

    def to_pandas(self) -> pandas.DataFrame:
        """`table` as a data frame."""
        return self.table.to_pandas()

    def __repr__(self) -> str:
        return self._text.rstrip() if self._text else repr(self._table)

    def _summary_html(self) -> str:
        return self._table._summary_html() if self._table and not self._text else super()._summary_html()


class Posterior(Findings):
    """The summary of a posterior, as `infer --json` prints it, and its draws. It serves as `draws` in other jobs."""

    __module__ = "malaria"

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer, ("chain", "draw"))

    @property
    def draws(self) -> dict[str, Array]:
        """Each parameter's draws, in the shape (chains, draws). The chains of a partial result are cut to the shortest."""
        chain_of_row = self.table["chain"]
        chains = [np.flatnonzero(chain_of_row == chain) for chain in np.unique(chain_of_row)]
        length = min(map(len, chains), default=0)
        rows = np.array([chain[:length] for chain in chains], dtype=np.intp)
        return {name: self.table[name][rows] for name in self["parameters"]}

    def to_arviz(self) -> Any:
        """The draws in ArviZ's container, for its diagnostics and plots."""
        arviz = _optional_module("arviz")
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=self.draws)
        return arviz.from_dict({"posterior": self.draws})

    def save(self, path: _inputs.Path) -> None:
        """Writes the draws as CSV."""
        self.table.save(path)
