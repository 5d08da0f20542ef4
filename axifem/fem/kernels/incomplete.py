"""The arithmetic of the iteration in `linear/links.py`: an incomplete LU that changes only the diagonal (DILU)."""

import numpy as np

from axifem.fem.kernels.compilation import compiled


@compiled
def iterate(  # type: ignore[no-untyped-def]
    orders, links, matrices, diagonal, load, solution, tolerance, floor, most,
) -> bool:  # fmt: skip
    """Corrects the `solution` at `most` so many times. False if the last correction was still too large.

    The `orders` take turns. Each gives four rows by link: its earlier and its later node, and the places among the
    `matrices` of the entries below and above the diagonal. Its links are sorted by their later node.
    """
    size, count = len(load), links.shape[1]
    first, second, whole = links[0], links[1], diagonal.copy()
    of_first, of_second = matrices[count : 2 * count], matrices[2 * count : 3 * count]
    for link in range(count):
        whole[first[link]] += matrices[link]
        whole[second[link]] += matrices[3 * count + link]
    inverses, factors, change = np.empty((len(orders), size)), np.empty((len(orders), 2, count)), np.empty(size)
    for iteration in range(most):
        turn = iteration % len(orders)
        earlier, later, inverse = orders[turn, 0], orders[turn, 1], inverses[turn]
        lower, upper = factors[turn, 0], factors[turn, 1]
        if iteration == turn:
            for node in range(size):
                inverse[node] = whole[node]
            for link in range(count):
                lower[link] = matrices[orders[turn, 2, link]] / inverse[earlier[link]]
                upper[link] = matrices[orders[turn, 3, link]]
                inverse[later[link]] -= lower[link] * upper[link]
            for node in range(size):
                inverse[node] = 1 / inverse[node]
            for link in range(count):
                upper[link] *= inverse[earlier[link]]
        for node in range(size):
            change[node] = load[node] - whole[node] * solution[node]
        for link in range(count):
            change[first[link]] -= of_first[link] * solution[second[link]]
            change[second[link]] -= of_second[link] * solution[first[link]]
        for link in range(count):
            change[later[link]] -= lower[link] * change[earlier[link]]
        for node in range(size):
            change[node] *= inverse[node]
        for link in range(count - 1, -1, -1):
            change[earlier[link]] -= upper[link] * change[later[link]]
        settled = 0
        for node in range(size):
            solution[node] += change[node]
            settled += abs(change[node]) < tolerance * abs(solution[node]) + floor
        if settled == size and iteration >= len(orders) - 1:
            return True
    return False
