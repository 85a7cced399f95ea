"""A virtual environment in WORK for SCIP and CP-SAT. OR-Tools clashes with the protobuf that bipc pins."""

import subprocess
import sys
from pathlib import Path

from bipc.errors import BipcError

PINS = ("ortools==9.15.6755", "pyscipopt==6.3.0", "numpy==2.4.6")


def python(work: Path) -> Path:
    return work / "solvers" / "bin" / "python"


def create(work: Path) -> None:
    folder, pins = python(work).parents[1], "\n".join(PINS)
    if (stamp := folder / "installed.txt").exists() and stamp.read_text() == pins:
        return
    for command in ([sys.executable, "-m", "venv", folder], [python(work), "-m", "pip", "install", "--quiet", *PINS]):
        if subprocess.run(command, stdout=sys.stderr).returncode:
            raise BipcError(f"{', '.join(PINS)} could not be installed in {folder}. With --method, the others can run.")
    stamp.write_text(pins)
