"""What every built-in case promises."""

from functools import cache

import numpy as np
import pytest

from bipc.cases import CASES, Case, Perturbation, load_case
from bipc.errors import InputError
from bipc.mip.check import violation
from bipc.solvers import Solver

demo = cache(load_case)


def data(instance):
    matrix = instance.matrix
    parts = (instance.cost, matrix.data, instance.row_lower, instance.row_upper, instance.lower, instance.upper)
    return np.concatenate(parts).tolist()


@pytest.mark.parametrize("name", CASES)
def test_an_instance_depends_only_on_seed_and_number(name):
    case = demo(name)
    reference = data(case.reference())
    others = [case.instance(6), case.instance(7, seed=1), case.reference()]
    seventh = case.instance(7)
    assert isinstance(case, Case)
    assert seventh.name == f"{name}_0007"
    assert data(seventh) == data(load_case(name).instance(np.int64(7)))
    assert all(data(seventh) != data(other) for other in others)
    assert data(case.reference()) == reference == data(case.instance(7, perturbation=Perturbation(0, 0, 0, 0)))


@pytest.mark.parametrize("name", CASES)
def test_instances_share_their_structure(name):
    reference, instance = demo(name).reference(), demo(name).instance(3, perturbation=Perturbation(1, 1, 1, 1))
    assert instance.column_names is reference.column_names
    assert instance.row_names is reference.row_names
    assert instance.integer is reference.integer
    assert np.array_equal(instance.matrix.indices, reference.matrix.indices)
    assert np.array_equal(instance.matrix.indptr, reference.matrix.indptr)
    assert instance.matrix.has_canonical_format and instance.matrix.data.all()
    assert list(instance.features) == list(reference.features)
    assert len(instance.features) == {"mmcnp": 5, "course": 8, "ofp": 11}.get(name, 6)


@pytest.mark.parametrize("name", CASES)
def test_domain_features_vary_between_instances(name):
    values = np.array([list(demo(name).instance(k).features.values()) for k in range(8)])
    assert np.isfinite(values).all()
    assert (values.std(axis=0) > 1e-3 * np.abs(values).mean(axis=0)).any()


@pytest.mark.parametrize("name", CASES)
def test_names_give_the_families(name):
    instance = demo(name).instance(0)
    by_prefix = {}
    for at, column in enumerate(instance.column_names):
        by_prefix.setdefault(column.partition("[")[0], []).append(at)
    assert by_prefix == {family: columns.tolist() for family, columns in instance.families.items()}
    for names in (instance.column_names, instance.row_names):
        assert len(set(" ".join(names).split())) == len(names)


@pytest.mark.parametrize("name", ["mmcnp", "slap", "ocp", "ofp"])
def test_wild_demand_leaves_a_plan(name):
    """COURSE and UC have their own tests, which construct a plan."""
    instance = demo(name).instance(1, perturbation=Perturbation(0.5, 0.5, 0.5, 0.5))
    model = Solver("highs", options={"mip_max_improving_sols": 1}).load(instance)
    assert violation(instance, model.solve(60).values) is None
    model.close()


@pytest.mark.parametrize(("name", "most"), [("mmcnp", 1500), ("slap", 1800), ("ocp", 1800), ("ofp", 1800)])
def test_demos_fit_the_free_licence(name, most):
    assert max(demo(name).reference().matrix.shape) <= most


def counts(name, size):
    instance = load_case(name, size).reference()
    binary, integer = int(instance.binary.sum()), int(instance.integer.sum())
    return instance.num_rows, instance.num_columns - integer, binary, integer - binary


@pytest.mark.parametrize(("size", "paper"), [("hard", (30173, 0, 43488, 173)), ("very-hard", (53205, 0, 79968, 229))])
def test_course_has_the_papers_size(size, paper):
    assert counts("course", size) == paper


@pytest.mark.parametrize(("size", "paper"), [("hard", (2880, 580, 288580)), ("very-hard", (10000, 1200, 2001200))])
def test_ofp_has_the_papers_columns(size, paper):
    _, continuous, binary, general = counts("ofp", size)
    # For this case, the paper counts the binaries among the integers.
    assert (continuous, binary, binary + general) == paper


@pytest.mark.parametrize(
    ("name", "size", "paper"),
    [
        ("mmcnp", "hard", (0, 2183, 357)),
        ("mmcnp", "very-hard", (0, 23984, 1135)),
        ("slap", "hard", (0, 8, 77946)),
        ("slap", "very-hard", (0, 20, 77032)),
        ("ocp", "hard", (925502, 11155, 0)),
        ("ocp", "very-hard", (435536, 15237, 0)),
    ],
)
def test_the_rest_are_near_the_papers_columns(name, size, paper):
    assert counts(name, size)[1:] == pytest.approx(paper, rel=0.25)


@pytest.mark.parametrize(("k", "seed"), [(-1, 0), (1.5, 0), (0, -1), (0, "1"), (True, 0)])
def test_bad_numbers_are_refused(k, seed):
    with pytest.raises(InputError, match="must be a whole number"):
        demo("mmcnp").instance(k, seed)
