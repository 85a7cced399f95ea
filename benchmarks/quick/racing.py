"""Fit and solve, a process for each job. Fits and the opponents' runs are kept, and ours until the library changes."""

import io
import json
import os
import signal
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from queue import SimpleQueue

import bipc
from benchmarks.opponents import environment
from benchmarks.quick import references
from benchmarks.quick.methods import CP_SAT, OUTSIDERS, RELEASE, SCIP, SPECIALIST, Method
from benchmarks.quick.problems import Problem
from benchmarks.quick.report import Runs
from bipc.correction.loop import prepare
from bipc.storage import digest
from bipc.tasks.resources import allowed_cpus

ROOT = Path(__file__).resolve().parents[2]


def _code(*folders: str) -> str:
    return digest([file.read_text("utf-8") for one in folders for file in sorted((ROOT / one).rglob("*.py"))])[:8]


def _job(module: str, source: Path, **job: object) -> None:
    variables = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", f"benchmarks.{module}", json.dumps(job, default=str)]
    subprocess.run(command, cwd=ROOT, env=variables, check=True)


class Races:
    """What a WORK folder holds, and how the rest gets there."""

    def __init__(self, work: Path) -> None:
        self.work, self.failures = work, []
        self._library, self._outsiders = _code("src"), _code("benchmarks/opponents", "benchmarks/specialists")

    def bundle(self, problem: Problem, method: Method) -> Path | None:
        name = f"bundle-{RELEASE.name}" if method == RELEASE or problem.shares_bundle else "bundle"
        return problem.folder(self.work, name) if method.bundle else None

    def file(self, problem: Problem, method: Method) -> Path:
        """Of a method's runs. In the full benchmark, its name changes with all else that they rest on."""
        code = self._outsiders if method in OUTSIDERS else "" if method.opponent else self._library
        if problem.trial is None:
            return problem.folder(self.work, f"{method.name}-{code}.json" if code else f"{method.name}.json")
        bundle = self.bundle(problem, method)
        fit = (bundle / "bundle.json").read_text("utf-8") if bundle and bundle.exists() else ""
        solvers = version("highspy"), version("gurobipy")
        key = digest(code, fit, solvers, problem.raced, problem.trial, problem.limit, problem.seeds_of(method))
        return problem.folder(self.work, "full") / f"{method.name}-{key[:8]}.json"

    def stored(self, problem: Problem, method: Method) -> list[dict]:
        file = self.file(problem, method)
        return json.loads(file.read_text()) if file.exists() else []

    def run(self, problems: list[Problem], data: Path, cores: int) -> Runs:
        """A job that fails is noted in `failures`, and the others go on."""
        self._prepare(problems, data)
        runs, free = {}, SimpleQueue()
        for core in sorted(allowed_cpus()):
            free.put(core)

        def race(problem: Problem, threads: int) -> Runs:
            core = free.get()
            try:
                methods = (one for one in problem.methods if one.threads == threads)
                return {(problem, one): found for one in methods if (found := self._runs(problem, one, core))}
            finally:
                free.put(core)

        for threads in (1, 2):
            with ThreadPoolExecutor(max(cores // threads, 1)) as pool:
                for part in pool.map(race, problems, [threads] * len(problems)):
                    runs |= part
        return dict(sorted(runs.items(), key=lambda one: problems.index(one[0][0])))

    def _prepare(self, problems: list[Problem], data: Path) -> None:
        for problem in problems:
            problem.write(data, self.work)
        if any({SCIP, CP_SAT} & set(one.methods) for one in problems):
            environment.create(self.work)
        prepare()
        needs_release = any(RELEASE in one.methods or one.shares_bundle for one in problems)
        if needs_release and not (folder := self.work / RELEASE.name).exists():
            archive = subprocess.run(["git", "archive", RELEASE.name, "src"], cwd=ROOT, capture_output=True, check=True)
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder, filter="data")
        for problem in problems:
            for number in references.missing(problem, references.references(data)):
                print(f"{problem.name}: the reference of {number}", file=sys.stderr, flush=True)
                references.add((problem.name, number), bipc.read(problem.file(self.work, number)))

    def _runs(self, problem: Problem, method: Method, core: int) -> list[dict]:
        if not self.file(problem, method).exists():
            print(f"{problem.name}: {method.name}", file=sys.stderr, flush=True)
            try:
                self._solve(problem, method, core)
            except subprocess.CalledProcessError as error:
                if error.returncode == -signal.SIGINT:
                    raise KeyboardInterrupt from None
                self.failures.append(f"{method.name} on {problem.name} ended with status {error.returncode}.")
        return self.stored(problem, method)

    def _solve(self, problem: Problem, method: Method, core: int) -> None:
        ours, release = ROOT / "src", self.work / RELEASE.name / "src"
        if (bundle := self.bundle(problem, method)) and not bundle.exists():
            source, models = release if bundle.name.endswith(RELEASE.name) else ours, problem.folder(self.work, "train")
            _job(
                "quick.job",
                source,
                models=models,
                bundle=bundle,
                limit=problem.limit,
                label_seconds=problem.label_seconds,
            )
        (out := self.file(problem, method)).parent.mkdir(exist_ok=True)
        job = {"files": [problem.file(self.work, one) for one in problem.raced], "limit": problem.limit, "out": out}
        if method == SPECIALIST:
            _job("opponents.job", ours, **job, name=problem.name)
        elif method in OUTSIDERS:
            solver = {"python": environment.python(self.work), "core": core}
            _job("opponents.job", ours, **job, **solver, name=method.name, trial=problem.file(self.work, problem.trial))
        else:
            job |= {"bundle": bundle, "method": asdict(method), "seeds": problem.seeds_of(method)}
            _job("quick.job", release if method == RELEASE else ours, **job)

    def require_success(self) -> None:
        if self.failures:
            raise bipc.BipcError("\n".join([*self.failures, "The same command tries these again."]))
