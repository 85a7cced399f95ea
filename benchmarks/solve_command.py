"""What the user of a real `bipc solve` command waits for."""

import re
import subprocess
import sys
import time
from pathlib import Path

from bipc.errors import BipcError

_PLAN_LINE = re.compile(r" *[\d.]+ s  ")


def solve_command(model: Path, bundle: Path | str, solver: str, limit: float) -> dict[str, float | None]:
    """Seconds from starting the process to its first line about a plan, if any, and to its exit."""
    flags = "--bundle", str(bundle), "--solver", solver, "--time-limit", str(limit)
    command = [sys.executable, "-m", "bipc", "solve", str(model), *flags]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        lines = [(time.perf_counter() - began, line) for line in run.stderr]
    ended = time.perf_counter() - began
    said = "".join(line for _, line in lines)
    # Status 1 says that there is no plan, but Python also exits with it after a traceback.
    if run.returncode not in (0, 1) or "Traceback" in said:
        raise BipcError(f"`bipc solve {model}` ended with status {run.returncode}: {said.strip()}")
    return {"first_plan": next((at for at, line in lines if _PLAN_LINE.match(line)), None), "exit": ended}
