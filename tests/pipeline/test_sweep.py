import argparse
import sys

import pytest

from pipeline import multirun
from tests.pipeline.projects import ROOT


@pytest.fixture
def help_checked_as_in_python_314(monkeypatch):
    if sys.version_info >= (3, 14):
        return
    container = argparse._ActionsContainer
    add_argument = container.add_argument

    def check_help(self, action):
        if action.help and not isinstance(action.help, str):
            raise ValueError("badly formed help string")

    def add_and_check(self, *arguments, **keywords):
        action = add_argument(self, *arguments, **keywords)
        self._check_help(action)
        return action

    monkeypatch.setattr(container, "_check_help", check_help, raising=False)
    monkeypatch.setattr(container, "add_argument", add_and_check)


def test_hydra_starts_where_argparse_checks_help_texts(help_checked_as_in_python_314, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    with pytest.raises(SystemExit) as left:
        multirun.run(["--hydra-help"], tmp_path, print)
    assert left.value.code == 0
    assert "--shell-completion" in capsys.readouterr().out

    with pytest.raises(ValueError, match="badly formed help string"):
        argparse.ArgumentParser().add_argument("--other", help=object())
