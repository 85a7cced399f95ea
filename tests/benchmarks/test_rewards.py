from dataclasses import replace
from importlib import import_module
from pathlib import Path

import bipc
from bipc.dataset.operator_stats import OperatorStats

rewards = import_module("rewards")


def project(folder, earned):
    bundle = bipc.load(Path(__file__).parents[1] / "fixtures/version_1/bundle")
    stats = {name: OperatorStats(1, 1, reward) for name, reward in earned.items()}
    replace(bundle, history=replace(bundle.history, operator_stats=stats)).save(folder / "models/bipc")
    return str(folder)


def test_a_share_is_of_one_kind_of_operator_and_adds_up_the_scopes(tmp_path, monkeypatch, capsys):
    routes = {"crossover (all)": 2, "crossover (backdoor)": 1, "RINS (all)": 1, "RENS": 7, "full model": 9}
    projects = project(tmp_path / "routes", routes), project(tmp_path / "units", {"RINS (all)": 5})
    monkeypatch.setattr("sys.argv", ["rewards.py", str(tmp_path / "results"), *projects])
    rewards.main()
    printed = capsys.readouterr().out
    assert "| crossover | `routes` | 75% | 38% |" in printed
    assert "| RINS | `units` | 100% | 62% |" in printed
    assert "| RENS | `routes` | 100% | 100% |" in printed
    assert "| zero fixing |  | 0% | 0% |" in printed
