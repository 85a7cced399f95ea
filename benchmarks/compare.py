"""Every method side by side, through the pipeline: one DVC project per problem and solver, and tables over all.

    python benchmarks/compare.py DATA WORK [PROBLEM]...

A problem is a name or a group in problems.py. DATA holds `middle_mile/` and `series/`. The projects stay in WORK, so
the same command resumes, and adding a method solves no other again. Gurobi is left out where its licence does not fit.
Each finished project leaves a file in WORK/results, and the tables cover all that come from the present code. To split
the run over machines, give each some problems and copy those files together.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import yaml
from measured import CODE, Measured, load_all
from problems import GROUP_OF, GROUPS, load_problem
from tables import print_tables

import bipc
from bipc.api.project import init_project
from bipc.evaluation.methods import DESCRIPTIONS, GENERIC
from bipc.storage import digest
from bipc.tasks import usable_cores

STAMP = "finished.txt"


def stamp(project: Path) -> str:
    params = yaml.safe_load((project / "params.yaml").read_text())
    return digest(CODE, yaml.safe_dump(params | {"resources": None}))


def run(project: Path, settings: dict, jobs: int) -> bool:
    if not (project / "params.yaml").exists():
        init_project(project)
    params = yaml.safe_load((project / "params.yaml").read_text()) | settings
    params["resources"]["jobs"] = jobs
    (project / "params.yaml").write_text(yaml.safe_dump(params))
    if (project / STAMP).exists() and (project / STAMP).read_text() == stamp(project):
        return True
    print(f"Running {project.name}; see {project / 'run.log'}", file=sys.stderr)
    # Forced, because such a project does not watch the library. Its store still spares every unchanged solve.
    command = [sys.executable, "-m", "dvc", "repro", "--force"]
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with (project / "run.log").open("w") as log:
        failed = subprocess.run(command, cwd=project, env=os.environ | threads, stdout=log, stderr=log).returncode
    if not failed:
        Measured.of_project(project, CODE).save(project.parent / "results")
        (project / STAMP).write_text(stamp(project))
    print(f"{project.name} {'failed' if failed else 'is done'}", file=sys.stderr)
    return not failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("problems", nargs="*", default=list(GROUPS))
    every = [method for method in DESCRIPTIONS if method != GENERIC]
    parser.add_argument("--methods", type=lambda text: text.split(","), default=every)
    parser.add_argument("--solvers", type=lambda text: text.split(","), default=["highs", "gurobi"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--tune-solves", type=int, default=24)
    arguments = parser.parse_args()
    names = [name for chosen in arguments.problems for name in GROUPS.get(chosen, [chosen])]
    for given, known in ((names, GROUP_OF), (arguments.methods, DESCRIPTIONS)):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"{unknown[0]} is none of {', '.join(known)}")

    common = {"time_limit": arguments.seconds, "threads": 1, "tune": {"solves": arguments.tune_solves}}
    common["methods"] = {method: method in arguments.methods for method in DESCRIPTIONS}
    work, projects = arguments.work.resolve(), {}
    for name in names:
        problem = load_problem(name, arguments.data.resolve(), work)
        for solver in arguments.solvers:
            if solver != "gurobi" or bipc.Solver().resolve(problem.example)[0].name == solver:
                projects[work / f"{name}-{solver}"] = problem.settings | common | {"solver": solver}
    # Projects run side by side, so that no core is idle while another trains.
    jobs = max(1, usable_cores() // max(1, len(projects)))
    with ThreadPoolExecutor(usable_cores()) as pool:
        passed = list(pool.map(partial(run, jobs=jobs), projects, projects.values()))
    print_tables([one for one in load_all(work / "results") if one.code == CODE])
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
