import signal

import numpy as np
import pytest
from torch import nn

from bipc.baselines.training import Examples, Recipe, train_classifier


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_training_that_is_stopped_ends_as_an_interrupt_and_never_as_a_success(stop):
    examples = Examples(range(4), lambda _: dict.fromkeys(("input", "target"), np.ones(1, np.float32)))
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with pytest.raises(KeyboardInterrupt):
            train_classifier(
                nn.Linear(1, 1), examples, examples, Recipe(3, 2, 0.1, 0), lambda *_: signal.raise_signal(stop)
            )
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
