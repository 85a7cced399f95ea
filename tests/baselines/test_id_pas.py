import numpy as np
import pytest
import torch
from scipy.sparse import random_array

from bipc.baselines.id_pas import predictor
from bipc.baselines.id_pas.candidates import regions
from bipc.baselines.id_pas.graph import Encoder, raw_features, sampled_edges
from bipc.baselines.id_pas.network import Network, example, side_by_side
from bipc.baselines.id_pas.region import Region, loosening, trust_region
from bipc.baselines.zeros import nonzero_share
from bipc.history.labels import Label
from bipc.learning.lightning import seeded, weights_of
from bipc.solvers import Search, Solver
from tests.models import INF, model


def sparse_model(seed=0):
    """With empty rows and columns, a full row, and continuous columns."""
    rng = np.random.default_rng(seed)
    rows = random_array((30, 60), density=0.1, rng=rng).toarray()
    rows[3], rows[[0, 7, 29]], rows[:, [0, 20, 59]] = 1, 0, 0
    return model(rng.normal(size=60), rows, -INF, 4, 0, rng.choice([1, 5], 60), np.arange(60) % 7 != 1)


@pytest.mark.parametrize("block", [7, 2048])
def test_numpy_agrees_with_torch(block, monkeypatch):
    monkeypatch.setattr(predictor, "_BLOCK_EDGES", block)
    graphs = [(one, Search(one, Solver("highs"), 10).relax()) for one in map(sparse_model, range(2))]
    encoder = Encoder.fit((raw_features(*graph) for graph in graphs), np.linspace(-2, 2, 60, dtype=np.float32))
    with seeded(0):
        network = Network(encoder, 64, 8)
        for parameter in network.parameters():
            torch.nn.init.normal_(parameter, std=0.2)
    batch = side_by_side([example(encoder, *graph, 10_000, np.random.default_rng(0))[0] for graph in graphs])
    ours = predictor.Predictor(encoder, weights_of(network), uses_lp=True)
    found = np.concatenate([ours(*graph) for graph in graphs])
    assert found == pytest.approx(network(**batch).detach().numpy(), abs=1e-3)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_features_are_the_same_for_a_maximising_twin(solver):
    twins = [model([s, 2 * s], [[3, 4]], 5, INF, 0, [1, INF], maximize=s < 0) for s in (1, -1)]
    (columns, rows), twin = (raw_features(one, Search(one, Solver(solver), 10).relax()) for one in twins)
    assert columns == pytest.approx(twin[0]) and rows == pytest.approx(twin[1])
    # The LP's optimum is (1, 0.5), with a dual of 0.5.
    assert columns[1] == pytest.approx([0, 1, 0, np.arcsinh(2), 1, 0, 0, 0, 0.5, 0, 1, 0, 0, 0, np.arcsinh(0.5)])
    assert rows[0] == pytest.approx([-11 / 5 / np.sqrt(5), np.arcsinh(-1), 1, np.arcsinh(-2.5)])


def test_a_large_graph_is_sampled_around_the_scored_columns():
    instance = sparse_model()
    rows, columns, scored = sampled_edges(instance, 80, np.random.default_rng(0))
    assert len(rows) <= 80 < instance.matrix.nnz
    assert instance.matrix[rows, columns].all()
    assert np.isin(columns, scored).sum() == instance.matrix[:, scored].nnz > 0


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(("budget", "gain"), [(1, 9), (2, 9 + 7), (3, 9 + 7 + 6), (5, 9 + 7 + 6 + 4 + 1)])
def test_the_region_counts_non_zeros_in_any_domain(solver, budget, gain):
    # Binary, bounded, of either sign, then unbounded upwards and downwards but held by rows to their usual sizes.
    lower, upper = [0, 0, -9, 0, -INF], [1, 7, 2, INF, 0]
    instance = model([1, 1, -1, 1, -1], np.eye(5)[3:], -4, 6, lower, upper, maximize=True)
    extended = trust_region(instance, np.arange(5), budget, np.array([1.0, 1, 1, 6, 4]), Solver(solver))
    with Search(instance, Solver(solver), 10) as search:
        search.solve_extended(extended)
    assert search.incumbent.objective == gain


def test_without_room_for_switches_the_budget_counts_sizes():
    class Licence:
        def fits(self, instance):
            return instance.num_columns <= 3

    instance = model([1, 1, 1], [1, 1, 1], -INF, 99, [0, 0, -5], 8, maximize=True)
    extended = trust_region(instance, np.arange(3), 1, np.array([2.0, 4, 1]), Licence())
    assert extended.matrix.toarray()[-1].tolist() == [0.5, 0.25, 0]
    assert extended.row_upper[-1] == 1


def test_regions_that_cut_off_the_labels_are_not_tried():
    instance = model([1] * 200, [1] * 200, 0, INF, 0, np.repeat([1, 9], 100))
    plan = np.concatenate([np.arange(100) >= 90, np.arange(100) >= 50])
    found = regions([(instance, np.tile(np.arange(100.0), 2), plan)])
    # Of the 60 non-zeros, 4% are two and 1% is none.
    assert found[:2] == [Region(90, 52, 0), Region(90, 50, 0)]
    assert all(region.ki <= 60 for region in found[:6])
    assert found[5] == Region(0, 0, 0)


def test_a_region_fits_a_sparse_plan_closely():
    instance = model([1] * 1000, [1] * 1000, 0, INF, 0, 1)
    found = regions([(instance, np.arange(1000.0), np.arange(1000) >= 959)])
    assert [(region.kb, region.delta) for region in found[:3]] == [(96, 0), (95.9, 0), (96.3, 0)]


def test_a_tight_region_is_loosened_in_small_steps_first():
    assert loosening(1000, 96) == [960, 956, 948, 920, 864, 720, 480]


def test_loosening_starts_at_the_region_and_never_tightens():
    rng = np.random.default_rng(0)
    for count, tenths in zip(rng.integers(0, 5000, 200), rng.integers(0, 1000, 200), strict=True):
        counts = loosening(count, tenths / 10)
        assert counts == sorted(counts, reverse=True)
        assert counts[0] == count * tenths // 1000
        assert counts[-1] >= counts[0] // 2


def test_the_target_averages_the_good_plans():
    label = Label.of(list(np.array([[2.0, 0, 0], [-1, 1, 0], [0, 0, 1]])), [100, 100.5, 120])
    assert nonzero_share(label, np.arange(3), plans=50, gap=0.01).tolist() == [1, 0.5, 0]
    assert nonzero_share(label, np.arange(3)).tolist() == [1, 0, 0]
