"""The exact optimum of a COURSE model, by dynamic programming over (blocks placed, the last three)."""

import numba
import numpy as np


def costs(instance):
    """(cost of blocks i, j, k from slot s on; cost of i, j, k, l in a row), with the counters substituted."""
    names, matrix, cost = list(instance.column_names), instance.matrix.tocsr(), np.array(instance.cost, float)
    for row in (r for r, name in enumerate(instance.row_names) if name.startswith("count")):
        entries = matrix[[row]].toarray().ravel()
        counter = next(j for j in np.flatnonzero(entries) if names[j][0] not in "xz")
        cost -= cost[counter] / entries[counter] * entries
    n = round(sum(name.startswith("x[") for name in names) ** 0.25)
    tables = {"x": np.zeros((n,) * 4), "z": np.zeros((n,) * 4)}
    for name, value in zip(names, cost, strict=True):
        if name[:2] in ("x[", "z["):
            tables[name[0]][tuple(map(int, name[2:-1].split(",")))] = value
    return tables["x"], tables["z"]


@numba.njit
def _cheapest(x, z):
    """The least cost of each set of blocks at the start, by its last three."""
    n = len(x)
    best = np.full((1 << n, n, n, n), np.inf, np.float32)
    for i, j, k in np.ndindex(n, n, n):
        if i != j and j != k and i != k:
            best[1 << i | 1 << j | 1 << k, i, j, k] = x[i, j, k, 0]
    for placed in range(1 << n):
        count = sum([placed >> i & 1 for i in range(n)])
        for i, j, k in np.ndindex(n, n, n):
            if best[placed, i, j, k] < np.inf:
                for new in range(n):
                    if not placed >> new & 1:
                        cost = best[placed, i, j, k] + x[j, k, new, count - 2] + z[i, j, k, new]
                        best[placed | 1 << new, j, k, new] = min(best[placed | 1 << new, j, k, new], cost)
    return best


def optimum(x, z):
    """(cost, order). The last two slots wrap around, but cost only the pair that is left, whatever follows it."""
    n, best = len(x), _cheapest(x, z)
    totals = best[-1] + x[..., n - 2].transpose(2, 0, 1)
    order, placed = [int(block) for block in np.unravel_index(totals.argmin(), totals.shape)], (1 << n) - 1
    while len(order) < n:
        j, k, last = order[:3]
        placed ^= 1 << last
        order.insert(0, int(np.argmin(best[placed, :, j, k] + z[:, j, k, last])))
    return float(totals.min()), order
