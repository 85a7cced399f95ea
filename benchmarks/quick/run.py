"""Fit, solve and report. Fits and the opponents' runs are kept for good, and our runs until the library changes."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from benchmarks.printing import table
from benchmarks.quick import kernel, references
from benchmarks.quick.methods import RELEASE, Method
from benchmarks.quick.problems import PROBLEMS, Problem
from benchmarks.quick.report import Runs, report
from bipc.correction.loop import prepare
from bipc.storage import digest
from bipc.tasks import usable_cores

ROOT = Path(__file__).resolve().parents[2]
_MEASURES = ("proofs", "growth")


def _release(work: Path) -> Path:
    if not (folder := work / RELEASE.name).exists():
        archive = subprocess.run(["git", "archive", RELEASE.name, "src"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"


def _job(source: Path, **job: object) -> None:
    environment = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1"}
    subprocess.run(
        [sys.executable, "-m", "benchmarks.quick.job", json.dumps(job)], cwd=ROOT, env=environment, check=True
    )


def _bundle(problem: Problem, method: Method, work: Path) -> Path | None:
    if not method.bundle:
        return None
    old = method == RELEASE or problem.shares_bundle
    if not (folder := problem.folder(work, f"bundle-{RELEASE.name}" if old else "bundle")).exists():
        settings = {"limit": problem.limit, "label_seconds": problem.label_seconds}
        source = _release(work) if old else ROOT / "src"
        _job(source, models=str(problem.folder(work, "train")), bundle=str(folder), **settings)
    return folder


def _runs(problem: Problem, work: Path, code: str, wanted: list[str], threads: int) -> Runs:
    found = {}
    for method in (one for one in problem.methods if one.threads == threads and (one.name in wanted or not wanted)):
        out = problem.folder(work, f"{method.name}.json" if method.opponent else f"{method.name}-{code}.json")
        if not out.exists():
            print(f"{problem.name}: {method.name}", file=sys.stderr, flush=True)
            bundle, files = _bundle(problem, method, work), [str(problem.file(work, one)) for one in problem.raced]
            source, seeds = _release(work) if method == RELEASE else ROOT / "src", problem.seeds_of(method)
            settings = {"method": asdict(method), "limit": problem.limit, "seeds": seeds, "out": str(out)}
            _job(source, files=files, bundle=bundle and str(bundle), **settings)
        found[problem, method] = json.loads(out.read_text())
    return found


def main(arguments: list[str] | None = None) -> None:
    names = [*(one.name for one in PROBLEMS), *_MEASURES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, metavar="DATA", help="holds middle_mile/, models/, series/, unit_commitment/"
    )
    parser.add_argument("work", type=Path, metavar="WORK", help="all that is kept goes here")
    parser.add_argument("names", nargs="*", metavar="PROBLEM", help=f"all by default: {', '.join(names)}")
    parser.add_argument("--method", action="append", default=[], help="only this one; may be repeated")
    parser.add_argument("--cores", type=int, default=usable_cores(), help="how many solves run at once")
    given = parser.parse_intermixed_args(arguments)
    if unknown := [one for one in given.names if one not in names]:
        parser.error(f"{unknown[0]} is none of {', '.join(names)}")
    data, work, wanted = given.data.resolve(), given.work.resolve(), given.names or names
    problems = [one for one in PROBLEMS if one.name in wanted]
    prepare()
    _release(work)
    for problem in problems:
        problem.write(data, work)
    references.add_missing(problems, data, work)
    code = digest([file.read_text("utf-8") for file in sorted((ROOT / "src").rglob("*.py"))])[:8]
    runs: Runs = {}
    for threads in (1, 2):
        with ThreadPoolExecutor(max(given.cores // threads, 1)) as pool:
            for part in pool.map(partial(_runs, work=work, code=code, wanted=given.method, threads=threads), problems):
                runs |= part
    print(report(dict(sorted(runs.items(), key=lambda one: problems.index(one[0][0]))), references.references(data)))
    if "proofs" in wanted:
        print(table(["proof", "HiGHS, s", "bipc, s", "1.5 times HiGHS + 0.5 s"], kernel.proofs(data)))
    if "growth" in wanted:
        print(
            table(
                ["ten times the size", "moves a second before", "entries", "memory", "time per move"], kernel.growth()
            )
        )
