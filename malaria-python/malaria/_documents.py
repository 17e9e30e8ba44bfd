"""Texts and pictures, and how they are saved and shown in a notebook."""

import os
from typing import Any

from . import _inputs, _native
from ._diagnostics import refusal


def save(path: _inputs.Path, contents: str | bytes) -> None:
    """A file is replaced only once the new one is complete."""
    name = _inputs.path("path", path)
    encoded = contents.encode() if isinstance(contents, str) else contents
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:
                device.write(encoded)
        else:
            _replace(os.path.realpath(name), encoded)
    except (OSError, ValueError) as error:
        raise refusal(f"{name}: cannot write the file: {getattr(error, 'strerror', error)}", "E13") from error


def _replace(target: str, contents: bytes) -> None:
    temporary = os.path.join(os.path.dirname(target), f".malaria-{os.urandom(6).hex()}")
    try:
        with open(temporary, "xb") as file:
            file.write(contents)
        if os.path.exists(target):
            os.chmod(temporary, os.stat(target).st_mode)
        os.replace(temporary, target)
    finally:
        if os.path.exists(temporary):
            os.remove(temporary)


def escape(text: object) -> str:
    return str(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")


class Document(str):
    """A text that a job has written: a model, Rust, SBML, LaTeX, DOT or a web page."""

    __module__ = "malaria"

    def save(self, path: _inputs.Path) -> None:
        """Writes it to a file, in UTF-8."""
        save(path, self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        if not self.startswith("<!DOCTYPE html>"):
            return None
        # A frame keeps the page's styles from the notebook's.
        return f'<iframe srcdoc="{escape(self)}" style="width: 100%; height: 45em; border: 0"></iframe>'


class Figure:
    """A picture of a result. A notebook shows it, and it needs no plotting library."""

    __module__ = "malaria"

    def __init__(self, native: _native.Figure) -> None:
        self._native = native

    def svg(self) -> str:
        """An `<svg>` element, which stands alone as a file or inside HTML."""
        return self._native.render("plot.svg").decode()

    def png(self) -> bytes:
        """The contents of a PNG file."""
        return self._native.render("plot.png")

    def save(self, path: _inputs.Path) -> None:
        """Writes SVG or PNG, as the name ends."""
        save(path, self._native.render(ascii(_inputs.path("path", path))[1:-1]))

    def _repr_svg_(self) -> str:
        return self.svg()

    def _image_element(self) -> str:
        import base64

        # Inline, the ids of two figures on one page would clash.
        encoded = base64.b64encode(self._native.render("plot.svg")).decode()
        return f'<img alt="plot" style="max-width: 100%" src="data:image/svg+xml;base64,{encoded}">'
