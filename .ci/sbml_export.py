"""Checks exported SBML against libSBML and libRoadRunner.

usage: sbml_export.py PATH_TO_MALARIA MODEL...
"""

import csv
import subprocess
import sys
from collections.abc import Iterator

import libsbml
import roadrunner

# Each end is off any round time, since a row at an event may show either side of it. The longer run takes
# in the yearly events.
ENDS = (20.3, 1000.3)
ROWS = 12
# Relative to a column's largest value.
TOLERANCE = 1e-6


def malaria(binary: str, *arguments: str) -> str:
    return subprocess.run([binary, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def validation_faults(document: libsbml.SBMLDocument) -> Iterator[str]:
    document.checkConsistency()
    for at in range(document.getNumErrors()):
        error = document.getError(at)
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            yield f"line {error.getLine()}: {error.getMessage().strip()}"


def trajectory_faults(binary: str, path: str, text: str, ids: dict[str, str], end: float) -> Iterator[str]:
    times = [end * row / ROWS for row in range(ROWS + 1)]
    table = malaria(binary, "run", path, "--tol", "1e-11", "--times", ",".join(map(repr, times)))
    header, *rows = csv.reader(table.splitlines())
    simulator = roadrunner.RoadRunner(text)
    simulator.integrator.relative_tolerance = 1e-12
    simulator.integrator.absolute_tolerance = 1e-14
    simulator.integrator.maximum_num_steps = 10_000_000
    simulator.integrator.maximum_time_step = 0.5
    theirs = simulator.simulate(times=times, selections=[ids[name] for name in header[1:]])
    for column, name in enumerate(header[1:]):
        ours = [float(row[column + 1]) for row in rows]
        bound = TOLERANCE * max(map(abs, ours))
        for time, want, got in zip(times, ours, theirs[:, column], strict=True):
            if not abs(got - want) <= bound:
                yield f"{name} at t = {time:g}: libRoadRunner has {got}, malaria has {want}"
                break


def faults(binary: str, path: str) -> Iterator[str]:
    text = malaria(binary, "export", path, "--format", "sbml")
    document = libsbml.readSBMLFromString(text)
    yield from validation_faults(document)
    model = document.getModel()
    values = [*model.getListOfSpecies(), *model.getListOfParameters()]
    ids = {value.getName() or value.getId(): value.getId() for value in values}
    for end in ENDS:
        yield from trajectory_faults(binary, path, text, ids, end)


def main() -> int:
    binary, *paths = sys.argv[1:]
    failed = 0
    for path in paths:
        found = list(faults(binary, path))
        failed += bool(found)
        print(f"{'FAIL' if found else 'ok  '} {path}", *found, sep="\n     ")
    return 1 if failed or not paths else 0


if __name__ == "__main__":
    sys.exit(main())
