"""Errors, warnings and notes."""

import json
import re
import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Diagnostic(NamedTuple):
    """An error, a warning or a note. `malaria.explain` takes its `code`. It has a place if it is about a model's text."""

    severity: str
    code: str | None
    message: str
    help: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.text or self.message


class Error(Exception):
    """Every failure. `code`, `line`, `column`, `file` and `help` are those of the first of its errors, or None."""

    __module__ = "malaria"

    def __init__(self, message: str, diagnostics: tuple[Diagnostic, ...] = ()) -> None:
        super().__init__(message)
        first = next((found for found in diagnostics if found.severity == "error"), Diagnostic("error", None, message))
        self.diagnostics = diagnostics
        self.code = first.code
        self.help = first.help
        self.file = first.file
        self.line = first.line
        self.column = first.column


class UnknownKey(Error, KeyError):
    """A result is a mapping, so `in` and `get` need its refusal to be a KeyError too."""

    __str__ = Exception.__str__


class ModelWarning(UserWarning):
    """A result may not be what was meant. `code` is the one that `malaria.explain` takes."""

    __module__ = "malaria"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


def decode(listed: str | None) -> tuple[Diagnostic, ...]:
    """From the native module's JSON."""
    if listed is None:
        return ()
    prose = ("message", "help", "text")
    return tuple(
        Diagnostic(**fields | {key: _with_keywords(fields[key]) for key in prose if fields[key]})
        for fields in json.loads(listed)
    )


def _with_keywords(text: str) -> str:
    """The library's messages name flags, such as `--abs-tol` and `--scheme nsfd`. This names the keywords."""

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag.groups()
        name = "from_" if name == "from" else name.replace("-", "_")
        if value is None:
            return name
        return f'{name}="{value}"' if re.fullmatch("[a-z][a-z0-9]*", value) else f"{name}={value}"

    def in_code(quoted: re.Match[str]) -> str:
        return re.sub(r"--([a-z][a-z-]*)(?: (?!--)([^ `]+))?", keyword, quoted[0])

    return re.sub("`--[^`\n]*`", in_code, text)


def failure(listed: str) -> Error:
    """The native module raises this."""
    diagnostics = decode(listed)
    return Error("\n\n".join(str(found) for found in diagnostics if found.severity == "error"), diagnostics)


def internal_fault(message: str) -> Error:
    """The native module raises this for a panic."""
    return Error(f"malaria has met a fault of its own, and not of your input; please report it: {message}")


def refusal(message: str, code: str = "E14", kind: type[Error] = Error) -> Error:
    """An error that is found in Python. E14 is that of an invalid setting."""
    text = f"{message} [{code}]"
    return kind(text, (Diagnostic("error", code, message, text=text),))


def announce(diagnostics: Iterable[Diagnostic]) -> None:
    """Gives the warnings to `warnings`, at the caller's line, and the notes to the logger `malaria`."""
    for diagnostic in diagnostics:
        if diagnostic.severity == "warning":
            warnings.warn(ModelWarning(str(diagnostic), diagnostic.code), stacklevel=_depth_in_package())
        # A program that has not imported `logging` has no handler, and need not pay for the import.
        elif logging := sys.modules.get("logging"):
            logging.getLogger("malaria").info("%s", diagnostic)


def _depth_in_package() -> int:
    frame = sys._getframe(1)
    depth = 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        depth += 1
    return depth
