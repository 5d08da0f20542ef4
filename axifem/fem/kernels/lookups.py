"""Loops that follow indices, which the fused loops cannot: a gas's tables over a field, and sums at the nodes."""

import numpy as np

from axifem.fem.kernels.compilation import compiled
from axifem.fem.kernels.vectors import LANES, load, multiply_add, spread, store


def piecewise_polynomials(nodes: np.ndarray, coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    """As `physics.gases.interpolation.piecewise_polynomials`, for up to eight results."""
    powers, count, cells = coefficients.shape
    by_cell, results = np.zeros((cells, powers, LANES)), np.empty((count, x.size))
    by_cell[..., :count] = coefficients.transpose(2, 0, 1)
    _horner(nodes, by_cell.ravel(), powers, x.ravel(), results)
    return results.reshape(count, *x.shape)


@compiled
def _horner(nodes, coefficients, powers, x, results):  # type: ignore[no-untyped-def]
    cell, last, values = 0, len(nodes) - 1, np.empty(LANES)
    for point in range(len(x)):
        # Neighbouring points mostly lie in the same cell, or close to it.
        while cell > 0 and x[point] < nodes[cell]:
            cell -= 1
        while cell < last and x[point] >= nodes[cell + 1]:
            cell += 1
        start = (cell if x[point] >= nodes[0] else last) * powers * LANES
        total, distance = spread(0.0), spread(x[point] - nodes[cell])
        for power in range(powers - 1, -1, -1):
            total = multiply_add(total, distance, load(coefficients, start + power * LANES))
        store(values, 0, total)
        for result in range(len(results)):
            results[result, point] = values[result]


@compiled
def summed(targets, values, size):  # type: ignore[no-untyped-def]
    """(fields, size): each of the `values` (fields, items) is added to all its `targets` (any, items)."""
    totals = np.zeros((len(values), size))
    for field in range(len(values)):
        total, own = totals[field], values[field]
        for row in range(len(targets)):
            places = targets[row]
            for item in range(len(own)):
                total[places[item]] += own[item]
    return totals
