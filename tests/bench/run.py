#!/usr/bin/env python3
"""Builds malaria, installs its peers in a virtual environment, and prints the tables of docs/performance.md.

usage: tests/bench/run.py [trajectories] [steps] [commands] [studies] [growth] [griffin] [inference] [large] [control] [chance] [package] [builds]
"""

import importlib
import os
import sys

from tools import ROOT, WORK, output

GROUPS = ["trajectories", "steps", "commands", "studies", "growth", "griffin", "inference", "large", "control", "chance", "package", "builds"]
PEERS = ["heyoka", "libroadrunner", "scipy", "matplotlib", "arviz", "pypomp", "casadi"]


def main() -> None:
    groups = sys.argv[1:] or GROUPS
    if not set(groups) <= set(GROUPS):
        sys.exit(__doc__)
    environment = WORK / "venv"
    if sys.prefix != str(environment):
        output("cargo", "build", "--release", "--workspace", "--exclude", "malaria-python", "--exclude", "malaria-fuzz",
               "--features", "malaria-bench/rebop,malaria-bench/diffsol")
        output(sys.executable, "-m", "venv", environment)
        python = environment / "bin" / "python"
        output(python, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", *PEERS)
        if "package" in groups:
            output(python, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", ROOT)
        settings = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
        os.execve(python, [str(python), __file__, *groups], settings)
    for group in groups:
        importlib.import_module(group).run()


if __name__ == "__main__":
    main()
