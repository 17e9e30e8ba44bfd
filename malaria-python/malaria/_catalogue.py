"""The commands that need no loaded model."""

from . import _inputs, _native
from ._diagnostics import announce, decode
from ._documents import Document


def models() -> dict[str, str]:
    """The description of each bundled model, by the name that `load` takes."""
    return {name: description for name, description in _native.bundled()}


def explain(code: str | None = None) -> Document:
    """What an error or warning code means, with a wrong and a mended example. Without a code, a list of all."""
    if code is None:
        return Document("".join(f"{listed} {title}\n" for listed, title in _native.explained_codes()))
    return Document(_native.explain(code))


def import_sbml(file: _inputs.Path, *, infected: _inputs.Names = ()) -> Document:
    """Translates an SBML file into the model language. `load` takes such a file as it is."""
    answer = _native.import_sbml({"file": _inputs.path("file", file), "infected": infected})
    announce(decode(answer.get("diagnostics")))
    return Document(answer["text"])
