"""A PyPSA network, which stands for the linopy model that it has last built."""

from __future__ import annotations

from typing import Any

import numpy as np

from bipc.errors import InputError
from bipc.formats.modelling.linopy_model import LinopyModel
from bipc.mip.arrays import Floats


class PypsaModel(LinopyModel):
    title = "The PyPSA network"

    def __init__(self, network: Any) -> None:
        if getattr(network, "model", None) is None:
            raise InputError(f"{self.title} has no model yet. Call its optimize.create_model() first.")
        self._network = network
        super().__init__(network.model)

    def write(self, plan: Floats, optimal: bool) -> None:
        super().write(plan, optimal)
        self._network.optimize.assign_solution()
        self._clear_prices()
        self._network.optimize.post_processing()

    def _clear_prices(self) -> None:
        """Those of the model's snapshots belong to an earlier plan. Those of other snapshots stay with theirs."""
        network = self._network
        # PyPSA has no public name for the snapshots of its model, and earlier releases keep them in the model.
        window = getattr(network.optimize, "_window", None)
        snapshots = network.model.parameters.snapshots.to_index() if window is None else window.network_index
        for component in network.components:
            for name, prices in component.dynamic.items():
                if (name == "marginal_price" or name.startswith("mu_")) and not prices.empty:
                    prices.loc[snapshots] = np.nan
        network.components["GlobalConstraint"].static["mu"] = np.nan
