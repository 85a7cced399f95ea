import os

import pytest

from bipc.tasks import warm_worker


@pytest.fixture
def in_new_children(tmp_path, monkeypatch):
    """Has every child process from now on run some code as its interpreter starts."""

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
