"""The arithmetic of the iteration in `linear/links.py`: an incomplete LU that changes only the diagonal (DILU).

An order has four rows by link: its earlier and its later node, and the places among the matrices' entries of those
below and above the diagonal. Its links are sorted by their later node. The factors are L and U without their diagonal
of ones, and between them the inverse of the pivots.
"""

import numpy as np

from axifem.fem.kernels.compilation import compiled, inlined


@inlined
def _factorise(
    order: np.ndarray, entries: np.ndarray, whole: np.ndarray, sides: np.ndarray, pivots: np.ndarray
) -> None:
    earlier, later, lower, upper = order[0], order[1], sides[0], sides[1]
    for node in range(len(whole)):
        pivots[node] = whole[node]
    for link in range(len(later)):
        lower[link], upper[link] = entries[order[2, link]] / pivots[earlier[link]], entries[order[3, link]]
        pivots[later[link]] -= lower[link] * upper[link]
    for node in range(len(whole)):
        pivots[node] = 1 / pivots[node]
    for link in range(len(later)):
        upper[link] *= pivots[earlier[link]]


@inlined
def _substitute(order: np.ndarray, sides: np.ndarray, pivots: np.ndarray, values: np.ndarray) -> None:
    earlier, later, lower, upper = order[0], order[1], sides[0], sides[1]
    for link in range(len(later)):
        values[later[link]] -= lower[link] * values[earlier[link]]
    for node in range(len(values)):
        values[node] *= pivots[node]
    for link in range(len(later) - 1, -1, -1):
        values[earlier[link]] -= upper[link] * values[later[link]]


@compiled
def iterate(orders, links, entries, diagonal, load, allowed, solution, most):  # type: ignore[no-untyped-def]
    """Corrects the `solution` by the `orders` in turn, `most` times at most. False if that was not enough.

    It ends once no correction exceeds what the same factors make of the load `allowed`. For an M-matrix, the error
    is then below the exact solution for that load, however slowly the iteration converges.
    """
    size, count = len(load), links.shape[1]
    first, second, whole = links[0], links[1], diagonal.copy()
    of_first, of_second = entries[count : 2 * count], entries[2 * count : 3 * count]
    for link in range(count):
        whole[first[link]] += entries[link]
        whole[second[link]] += entries[3 * count + link]
    sides, pivots = np.empty((len(orders), 2, count)), np.empty((len(orders), size))
    limits, change = np.empty_like(pivots), np.empty(size)
    for iteration in range(most):
        turn = iteration % len(orders)
        order, limit = orders[turn], limits[turn]
        if iteration == turn:
            _factorise(order, entries, whole, sides[turn], pivots[turn])
            for node in range(size):
                limit[node] = allowed[node]
            _substitute(order, sides[turn], pivots[turn], limit)
        for node in range(size):
            change[node] = load[node] - whole[node] * solution[node]
        for link in range(count):
            change[first[link]] -= of_first[link] * solution[second[link]]
            change[second[link]] -= of_second[link] * solution[first[link]]
        _substitute(order, sides[turn], pivots[turn], change)
        settled = 0
        for node in range(size):
            solution[node] += change[node]
            settled += abs(change[node]) <= limit[node]
        if settled == size:
            return True
    return False
