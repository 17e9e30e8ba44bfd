import shutil
from pathlib import Path

import malaria
import pandas as pd
import pytest
from support import BEDS, COMPATIBILITY, SCHOOL


@pytest.fixture(autouse=True)
def folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """Each test runs in a folder of its own, with some models and their data."""
    monkeypatch.chdir(tmp_path)
    for name in ["control.epi", "strata.epi", "contacts.csv", "decay.xml"]:
        shutil.copy(COMPATIBILITY / name, tmp_path)
    Path("school.epi").write_text(SCHOOL)
    Path("seasons.epi").write_text(SCHOOL.replace("rate beta", "rate (1 + cos(2 * pi * t / 365) / 2) * beta"))
    pd.DataFrame(BEDS).to_csv("beds.csv", index=False)
    Path("plans.csv").write_text("scenario,beta,gamma\nMasks,1.5,\nDrugs,,0.8\n")
    Path("draws.csv").write_text("beta,gamma\n1.6,0.4\n1.8,0.5\n2.1,0.45\n")
    return tmp_path


@pytest.fixture
def school() -> malaria.Model:
    return malaria.load("school.epi")
