"""All that a model was loaded from, which is what travels when it is pickled."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from . import _inputs, _native
from ._diagnostics import Diagnostic, decode


class Origin(NamedTuple):
    name: str
    # None if the file or the bundled model of that name has it.
    text: str | None
    infected: tuple[str, ...]
    where: tuple[tuple[str, str], ...]
    params: tuple[_inputs.DataFile, ...]
    files: tuple[tuple[str, bytes], ...]


class Loaded(NamedTuple):
    model: _native.Model
    # With every file that was read.
    origin: Origin
    diagnostics: tuple[Diagnostic, ...]


def describe(
    name: str, text: str | None, infected: object, where: object, params: object, files: Mapping[str, object]
) -> Origin:
    """From the arguments of `load` and `parse`."""
    filters = [(column, value) for column, values in _inputs.pairs("where", where) for value in _listed(values)]
    tables = params if isinstance(params, list | tuple) else [params]
    contents = [(_inputs.path("files", file), _contents(table)) for file, table in _inputs.pairs("files", files)]
    parameter_files = tuple(_inputs.data_file("params", table) for table in tables)
    return Origin(name, text, tuple(_listed(infected)), tuple(filters), parameter_files, tuple(contents))


def _listed(values: object) -> Iterable[str]:
    return [str(value) for value in _inputs.one_or_many(values)]


def _contents(table: object) -> bytes:
    if isinstance(table, str):
        return table.encode(errors="replace")
    return table if isinstance(table, bytes) else _inputs.csv_bytes("files", table)


def load(origin: Origin) -> Loaded:
    answer = _native.load(origin._asdict() | {"from_disk": True})
    return Loaded(answer["model"], origin._replace(files=tuple(answer["files"])), decode(answer.get("diagnostics")))


# A worker is sent the same model with task after task, and compiles it once.
@functools.lru_cache(maxsize=8)
def reload(origin: Origin) -> Loaded:
    answer = _native.load(origin._asdict() | {"from_disk": False})
    return Loaded(answer["model"], origin, decode(answer.get("diagnostics")))
