import logging
import os
import signal

import pytest

# Test processes share the cores with each other and with their solvers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A background job starts with Ctrl-C ignored, and would pass that on to the tests that send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def compiled_kernel():
    """A solve goes on without the kernel while that compiles. No test may depend on when it is ready."""
    from bipc.correction.kernel.compiler import kernel

    assert kernel(wait=True) is not None, "The kernel did not compile. Its log is in the user's cache for bipc."


@pytest.fixture(params=["gurobi", "highs"])
def solver(request):
    from bipc.solvers import Solver

    return Solver(request.param)


@pytest.fixture(autouse=True)
def usual_logging():
    """PyPSA and the manual's examples turn on logging for the whole process."""
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("bipc").setLevel(logging.NOTSET)


@pytest.fixture
def in_new_children(tmp_path, monkeypatch):
    """Has every child process from now on run some code as its interpreter starts."""
    from bipc.tasks import warm_worker

    def end_warm_worker():
        while warm_worker._idle:
            warm_worker._idle.pop()[1].close()

    def install(code):
        (folder := tmp_path / "site").mkdir()
        (folder / "sitecustomize.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        end_warm_worker()

    yield install
    end_warm_worker()


LONGEST = ("pipeline/test_smoke.py", "pipeline/test_project.py", "released/test_project.py", "docs/test_examples.py")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that both cores finish together. A file's tests keep their order."""
    places = {f"tests/{name}": place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(LONGEST)))
