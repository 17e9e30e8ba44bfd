"""The models and the helpers that the tests share."""

import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPATIBILITY = ROOT / "tests" / "compatibility"
COMMAND = Path(sys.executable).with_name("malaria")

SCHOOL = """model School {
    param beta = 2 in [0.5, 4] ~ normal(2, 1)
    param gamma = 0.5 in [0.1, 2] ~ normal(0.4, 0.5)
    population N { S = 762, I = 1, R = 0 }
    infected I
    infection: S -> I rate beta * I / N
    I -> R rate gamma
    count cases = infection
    observe in_bed ~ negbin(I, 8)
}
"""
# British Medical Journal 1978, 1:587.
BEDS = {"day": list(range(1, 15)), "in_bed": [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]}

TIDE = "model Tide { param g = 1 in [0.5, 2]; var x = 1, y = 0; dx/dt = y; dy/dt = -g * sin(x) }"


def printed(arguments: str) -> str:
    """The standard output of the command that the wheel has installed."""
    return subprocess.run([COMMAND, *shlex.split(arguments)], check=True, capture_output=True, encoding="utf-8").stdout
