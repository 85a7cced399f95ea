"""The entry point reaches every benchmark, and bad input ends in a message."""

import sys

import pytest

from benchmarks.__main__ import COMMANDS, main


@pytest.fixture(autouse=True)
def own_arguments(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["benchmarks"])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_benchmark_imports_and_has_a_help(name, capsys):
    with pytest.raises(SystemExit) as stop:
        main([name, "--help"])
    assert stop.value.code == 0 and capsys.readouterr().out.startswith("usage:")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fast", "no benchmark named fast"),
        ("report --results empty", "empty holds no results"),
        ("plot uc --results empty", "empty has no result of uc"),
        ("experiment empty", "not an instance set"),
        ("full data work FC_5", "needs one .*middle_mile"),
        ("changing data work --report", "no result yet of uc, orders"),
    ],
)
def test_bad_input_is_named(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=message):
        main(arguments.split())


def test_matching_finds_every_name_in_each_style(capsys):
    main(["matching", "--names", "300"])
    rows = capsys.readouterr().out.strip().splitlines()[2:]
    assert [row.split(" | ")[0] for row in rows] == ["| timestamps", "| linopy", "| periods"]
