"""Run, analyse and fit epidemic models that are written as flows.

>>> import malaria
>>> model = malaria.load("sir").set(beta=0.4)
>>> round(model.analyze()["r0"]["value"], 9)
4.0
>>> model.run(to=160, every=1)["I"].shape
(161,)

Start from `load` or `parse`. Each command of the `malaria` program is a method of the `Model` that they return.
"""

import importlib
from typing import TYPE_CHECKING

from . import _native

if TYPE_CHECKING:
    from ._catalogue import explain, import_sbml, models
    from ._diagnostics import Diagnostic, Error, ModelWarning
    from ._documents import Document, Figure
    from ._model import Estimates, Model, load, parse
    from ._results import Findings, Posterior, Run, Simulation, Table
else:
    # The `malaria` command imports this package too, and must not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in ["._diagnostics", "._documents", "._catalogue", "._results", "._model"]:
                members = vars(importlib.import_module(home, __name__))
                if name in members:
                    return globals().setdefault(name, members[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__ = _native.VERSION

__all__ = [
    "Diagnostic",
    "Document",
    "Error",
    "Estimates",
    "Figure",
    "Findings",
    "Model",
    "ModelWarning",
    "Posterior",
    "Run",
    "Simulation",
    "Table",
    "explain",
    "import_sbml",
    "load",
    "models",
    "parse",
]
