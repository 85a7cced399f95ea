"""Every example in the manual runs here, or in the test that `COVERED` names, or has its reason in `NOT_RUN`."""

import ast
import doctest
import importlib
import inspect
import logging
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import gurobipy
import highspy
import numpy as np
import pytest
from dvc.cli import parse_args as parse_dvc

import bipc
from benchmarks.__main__ import COMMANDS as BENCHMARKS
from bipc.baselines import propel
from bipc.cases import ModelBuilder
from bipc.cli.arguments import parser
from bipc.cli.main import main
from bipc.formats.write import write_mps
from bipc.racing.race import race
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Resources, Runner
from tests.baselines.planted import pairs, series
from tests.docs.pages import ROOT, examples, text_of, walkthroughs
from tests.models import depots
from tests.stored import BUNDLE

# The keys are patterns for the start of "language page: example".
COVERED = {
    r"python docs/models.md#gurobipy": "api/test_tutorial.py::test_the_tutorial_runs_as_written",
    r"sh \S+ python -m tests.docs.api_page$": "docs/test_api_page.py::test_the_page_is_up_to_date",
    r"sh \S+ dvc (metrics|plots) show": "pipeline/test_smoke.py::test_dvc_shows_metrics_and_plots",
    r"sh \S+ dvc exp run -S train": (
        "pipeline/test_smoke.py::test_a_training_experiment_relabels_nothing_and_survives_a_dead_server"
    ),
    r"sh \S+ (make table|dvc exp show)": (
        "pipeline/test_experiment.py::test_the_documented_table_of_experiments_is_short"
    ),
    r"sh \S+ dvc exp run -S 'curve": (
        "pipeline/test_experiment.py::test_the_learning_curve_reaches_the_report_dvc_and_mlflow"
    ),
    r"sh \S+ python -m pipeline.sweep -m (train\S+ ?)+$": (
        "pipeline/test_smoke.py::test_a_sweep_by_hand_leaves_the_pipeline_alone"
    ),
    r"sh \S+ cd planner && dvc repro$": (
        "pipeline/test_project.py::test_a_new_project_learns_a_folder_and_resumes_after_a_kill"
    ),
}
NOT_RUN = {
    r"sh \S+ pip install ": "It installs.",
    r"sh \S+ make run\b": "It installs into .venv first. tests/pipeline runs its other steps.",
    r"sh \S+ make test": "It runs this suite.",
    r"sh \S+ make ui$": "It serves until it is stopped.",
    r"sh \S+ (dask (scheduler|worker)|bipc .* --scheduler) ": "It needs several machines.",
    r"sh \S+ python -m pipeline.sweep .*launcher=slurm": "It needs Slurm.",
    r"python docs/clusters.md: [\s\S]*SLURMCluster": "It needs Slurm.",
    r"sh \S+ python -m benchmarks\b": "It is a timed benchmark of minutes to hours, for an idle machine.",
}
WALKTHROUGHS = {name: text for name, text in walkthroughs() if any(examples(text))}
SMALL = {
    "fit": "--time-limit 0.2 --label-time 0.1 --tune-solves 2 --count 5 --jobs 1",
    "solve": "--time-limit 0.5",
    "update": "--time-limit 0.2",
    "evaluate": "--time-limit 0.2 --jobs 1",
    "generate": "--size demo --count 5",
}
"""These flags come last, and so win over an example's own."""


def excused(page, language, example):
    return any(re.match(pattern, f"{language} {page}: {example}") for pattern in COVERED | NOT_RUN)


def routing(columns, demands, capacities):
    """A small model under the names that an example's patterns expect."""
    model = ModelBuilder()
    choice = model.columns(columns, (6, 2), cost=np.arange(12).reshape(6, 2) % 5, upper=1, integer=True)
    model.terms(model.rows(demands, 6, lower=1)[:, None], choice)
    model.terms(capacity := model.rows(capacities, 2, upper=0), choice, np.arange(3, 9)[:, None])
    model.terms(capacity, model.columns("trucks", 2, cost=9, integer=True), -10)
    return model.build()


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """The files that the manual takes its reader to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for day in range(5):
        write_mps(depots(day), tmp_path / "history" / f"day_{day}.mps")
    write_mps(depots(7), tmp_path / "last_week" / "day_7.mps")
    write_mps(depots(99), tmp_path / "today.mps")
    write_mps(routing("serve", "served", "load"), tmp_path / "day_1.mps")
    write_mps(routing("route", "demand", "capacity"), tmp_path / "week.mps")
    shutil.copytree(BUNDLE, tmp_path / "planner")
    yield tmp_path
    logging.getLogger("bipc").setLevel(logging.NOTSET)
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


def readers_names(page, stack):
    """The variables that a page says its reader has."""
    if page == "docs/formats.md":
        bipc.solve("today.mps").write("today.sol")
        highs, env = highspy.Highs(), stack.enter_context(gurobipy.Env(params={"OutputFlag": 0}))
        highs.silent()
        highs.readModel("today.mps")
        return {"model": stack.enter_context(gurobipy.read("today.mps", env)), "highs": highs}
    return {}


def run(language, example, names):
    if language == "pycon":
        test = doctest.DocTestParser().get_doctest(example, names, "example", None, 0)
        assert not doctest.DocTestRunner().run(test).failed
    elif language == "python" and (file := re.match(r"# (\w+)\.py\n", example)):
        Path(f"{file[1]}.py").write_text(example, "utf-8")
        importlib.invalidate_caches()
        importlib.import_module(file[1])
    elif language == "python":
        exec(example, names)
    elif (words := shlex.split(example))[0] == "bipc":
        assert main(words[1:] + SMALL.get(words[1], "").split()) == 0, example
    elif words[0] in ("cp", "openssl"):
        subprocess.run(example, shell=True, check=True, capture_output=True)
    else:
        pytest.fail(f"Nothing runs `{example}`. Run it here, or add it to COVERED or NOT_RUN.")


@pytest.mark.parametrize("page", WALKTHROUGHS)
def test_the_examples_run(page, readers_folder, recwarn):
    with ExitStack() as stack:
        names = readers_names(page, stack)
        for language, example in examples(WALKTHROUGHS[page]):
            check_grammar(language, example)
            if not excused(page, language, example):
                run(language, example, names)
    # `solve` turns an error in an operator into a warning.
    assert [str(one.message) for one in recwarn if "failed" in str(one.message)] == []


def check_grammar(language, example):
    if language == "python":
        ast.parse(example)
    for command in example.split("&&") if language == "sh" else ():
        program, *words = shlex.split(command)
        if program == "bipc":
            parser().parse_args(words)
        elif program == "dvc":
            parse_dvc(words)
        elif program == "make":
            assert re.search(rf"(?m)^{words[0]}:", text_of("Makefile")), command
        elif program == "python":
            script = source_of(words)
            assert [flag for flag in words if flag.startswith("--") and f'"{flag}"' not in script] == [], command


def source_of(words):
    """The code that defines the flags of `python WORDS`."""
    if words[:2] != ["-m", "benchmarks"]:
        return text_of(words[1].replace(".", "/") + ".py" if words[0] == "-m" else words[0])
    if words[2:] in ([], ["--help"]):
        return text_of("benchmarks/__main__.py")
    assert words[2] in BENCHMARKS, f"There is no benchmark named {words[2]}."
    own = text_of(f"benchmarks/{BENCHMARKS[words[2]][0].split(':')[0].replace('.', '/')}.py")
    return own + '"--help"'


def test_a_benchmark_must_exist_and_have_its_flags():
    for command in ("python -m benchmarks", "python -m benchmarks full DATA WORK --plan"):
        check_grammar("sh", command)
        assert excused("docs/benchmarks.md", "sh", command)
    for command in ("python -m benchmarks slow", "python -m benchmarks reading --plan"):
        with pytest.raises(AssertionError):
            check_grammar("sh", command)


def test_the_model_builders_docstring_runs():
    run("pycon", inspect.getdoc(ModelBuilder), {"ModelBuilder": ModelBuilder})


def test_a_baseline_is_fitted_and_raced_from_python(tmp_path):
    """Users' scripts may do this, though no page shows it."""
    instances, labels = series(tmp_path / "set", pairs, 12)
    solver, out = Solver("highs"), tmp_path / "propel"
    with Runner(Resources(jobs=1), progress=False) as runner:
        fitted = propel.fit(instances, labels, solver, propel.PropelParams(), TuneParams(time_limit=10), runner, out)
        runs = race([propel.load(out)], instances, instances.split("test"), solver, 10, runner)
    assert fitted.metrics and fitted.settings and runs


@pytest.mark.parametrize("test", COVERED.values())
def test_the_covering_test_exists(test):
    file, name = test.split("::")
    assert f"def {name}(" in (ROOT / "tests" / file).read_text("utf-8")


def test_an_example_that_nothing_accounts_for_fails():
    ((language, example),) = examples("```sh\nsbatch run.sh  # on a cluster\n```\n")
    assert not excused("README.md", language, example)
    with pytest.raises(pytest.fail.Exception, match=r"Nothing runs `sbatch run\.sh`"):
        run(language, example, {})
