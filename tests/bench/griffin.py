"""Whole processes on Griffin's model, and the acceptance cases that need a release build."""

from large import process
from tools import MALARIA, ROOT, figure, output, table

COMMANDS = [
    "check griffin",
    "analyze griffin --at 0 --set swing=0 --type H",
    "report griffin",
]


def measure(command: str) -> list[str]:
    result = process(MALARIA, *command.split())
    return [f"`{command}`", figure(result.seconds), figure(result.megabytes)]


def run() -> None:
    table(["Command", "s", "Peak MB"], *map(measure, COMMANDS))
    shared = ROOT.parent / "shared"
    if (shared / "check").exists():
        print(output(shared / "check", "--bin", MALARIA, "--cases", shared / "field"))
