"""The examples of docs/python.md and docs/r.md, and the notebook."""

import ast
import doctest
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import malaria
import pytest
from support import COMMAND, ROOT

DOCS = ROOT / "docs"


def blocks(page: str) -> list[tuple[str, str]]:
    """The heading and the text of each fenced block."""
    return re.findall(r"^```([^\n]*)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def test_each_example_prints_what_the_page_shows() -> None:
    examples = "\n".join(text for heading, text in blocks("python.md") if heading == "pycon")
    page = doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(page)
    assert results.attempted > 20 and results.failed == 0
    assert doctest.testmod(malaria) == (0, 4)


def run_cell(source: str, names: dict[str, Any]) -> str:
    """Gives the HTML of its last expression, as a notebook would show it."""
    statements = ast.parse(source).body
    last = statements[-1]
    if not isinstance(last, ast.Expr):
        exec(source, names)
        return ""
    exec(compile(ast.Module(statements[:-1], []), "cell", "exec"), names)
    value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
    return str(value._repr_html_()) if hasattr(value, "_repr_html_") else ""


@pytest.mark.filterwarnings("ignore:the chains have not converged")
def test_the_notebook_runs_on_the_guides_data_to_its_conclusions() -> None:
    cells = json.loads((DOCS / "district.ipynb").read_text("utf-8"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    # The whole chains would take half a minute in a debug build.
    sources = [source.replace("draws=500, warmup=200", "draws=20, warmup=50") for source in sources]
    names: dict[str, Any] = {}
    shown = "".join(run_cell(source, names) for source in sources)
    assert "<math" in shown and shown.count("<img") >= 3

    guide = dict(blocks("district.md"))
    assert names["reports"].to_csv(index=False, lineterminator="\n") == guide["csv district.csv"]
    assert names["district"].text.strip() == guide["epi district.epi"].strip()
    # The values that the data were simulated with.
    assert [names["fitted"].parameters[name] for name in ["m", "dry", "reported"]] == pytest.approx([0.632, 0.25, 0.2], abs=0.002)
    assert names["outcomes"]["share_averted(final(cases))"] == pytest.approx([0, 0.63, 0.45, 0.202, 0.82], abs=0.001)
    intervals = names["intervals"].to_pandas().set_index("scenario")
    assert intervals["lower(averted(final(cases)))"]["Nets"] < 24_102 < intervals["upper(averted(final(cases)))"]["Nets"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_examples_for_r_hold() -> None:
    Path("page.R").write_text("\n".join(text for heading, text in blocks("r.md") if heading == "r"))
    subprocess.run(["Rscript", "page.R"], env=os.environ | {"PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"}, check=True)
    assert Path("fit.png").exists()
