"""A PyPSA network takes a plan for its model's snapshots, and keeps the results of the others."""

import numpy as np
import pypsa

import bipc


def test_prices_go_only_where_the_plan_is_new():
    network = pypsa.Network(snapshots=range(4))
    network.snapshot_weightings.loc[:, :] = 3.0
    network.add("Carrier", ["AC", "coal"], co2_emissions=[0, 1])
    network.add("Bus", "grid")
    network.add("Load", "town", bus="grid", p_set=150)
    network.add("Generator", ["coal", "gas"], bus="grid", carrier=["coal", "AC"], p_nom=100, marginal_cost=[20, 50])
    network.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=1e6)
    network.optimize(assign_all_duals=True, output_flag=False, include_objective_constant=False)
    limit = network.generators_t.mu_upper["coal"].tolist()
    assert all(limit) and network.global_constraints.mu.notna().all()

    network.optimize.create_model(network.snapshots[2:], include_objective_constant=False)
    result = bipc.solve(network, solver="highs")
    for _ in range(2):
        result.apply(network)
    np.testing.assert_allclose(network.buses_t.marginal_price["grid"], [50, 50, np.nan, np.nan])
    np.testing.assert_allclose(network.generators_t.mu_upper["coal"], [*limit[:2], np.nan, np.nan])
    assert network.global_constraints.mu.isna().all()
    assert network.generators_t.p["gas"].tolist() == [50] * 4
