from dataclasses import replace

import numpy as np

from bipc.history.labels import Label
from bipc.history.sets import InstanceSet
from bipc.learning.agreement import Agreement
from tests.models import model


def test_labels_that_only_repeat_their_chain_differ_more_across_chains_than_across_instances(tmp_path):
    base = model([1] * 5, [[1] * 5], 0, 9, integer=[1, 1, 1, 1, 0])
    splits = {"a": "train", "b": "train", "c": "test"}
    instances = InstanceSet.write(tmp_path / "set", base, [(replace(base, name=n), s) for n, s in splits.items()])
    one, other = np.array([1.0, 1, 0, 0, 0]), np.array([0.0, 0, 1, 0, 1])
    chains = [dict.fromkeys(splits, Label.of([plan], [objective])) for plan, objective in ((one, 75), (other, 100))]
    final = chains[0] | {"a": Label.of([one, other], [75, 100])}
    assert Agreement.of(instances, chains, final, np.array([0, 3])).metrics() == {
        "chains": 2,
        "one_instance_pairs": 2,
        "one_instance_integer_columns": 3,
        "one_instance_backdoor_columns": 1,
        "one_instance_objective": 0.25,
        "one_chain_pairs": 2,
        "one_chain_integer_columns": 0,
        "one_chain_backdoor_columns": 0,
        "one_chain_objective": 0,
        "mixed_share": 0.5,
        "worst_chain_gap": 0.25,
    }
