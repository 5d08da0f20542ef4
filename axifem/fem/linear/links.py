"""Linear systems of finite volumes, in which only the two nodes of a link are coupled. They are M-matrices."""

from functools import cached_property

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import shortest_path

from axifem.fem.linear.systems import Block, CompiledSystem, Solve

_MOST_ITERATIONS = 30  # they cost about as much as a factorisation


class LinkSolver:
    """`links` (2, links) join the `points` (2, nodes). Matrices are (2, 2, links), with a diagonal added."""

    def __init__(self, links: np.ndarray, points: np.ndarray) -> None:
        self._links, self._size = links.astype(np.uint32), points.shape[1]
        r, z = points / np.ptp(points, axis=1, keepdims=True)
        graph = sparse.csr_array((np.ones(links.shape[1]), links), (self._size,) * 2)
        # An incomplete LU is exact for a flow along its order, or against it. Two corners cover all four directions.
        corners = [np.argmin(z + r), np.argmin(z - r)]
        distances = shortest_path(graph, directed=False, unweighted=True, indices=corners)
        self._orders = np.array([_in_order(links, each) for each in distances], np.uint32)

    @cached_property
    def _direct(self) -> CompiledSystem:
        return CompiledSystem([Block(self._links.astype(int), 0)], np.zeros(self._size, dtype=bool))

    def factorise(self, matrices: np.ndarray, diagonal: np.ndarray) -> Solve:
        """For a solution that must conserve what it carries to the last digit."""
        return self._direct.factorise([matrices], diagonal)

    def iterate(
        self,
        matrices: np.ndarray,
        diagonal: np.ndarray,
        load: np.ndarray,
        guess: np.ndarray,
        tolerance: float,
        small: float = 0.0,
    ) -> np.ndarray:
        """Improves a `guess` until each value is off by less than the `tolerance` times the sum of itself and `small`.

        That usually takes a third of a factorisation's time.
        """
        from axifem.fem.kernels import incomplete  # it loads Numba

        solution, allowed = guess.copy(), tolerance * (np.abs(load) + small * diagonal)
        system = self._orders, self._links, matrices.ravel(), diagonal, load
        if incomplete.iterate(*system, allowed, solution, _MOST_ITERATIONS):
            return solution
        return self.factorise(matrices, diagonal)(load)


def _in_order(links: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """One of `incomplete.iterate`'s orders, with the nodes by their distance from a corner."""
    rank, count = np.argsort(np.argsort(distances, kind="stable")), links.shape[1]
    is_reversed = rank[links[0]] > rank[links[1]]
    earlier, later = np.where(is_reversed, links[::-1], links)
    lower, upper = np.arange(count) + count * np.array([2 - is_reversed, 1 + is_reversed])
    return np.array([earlier, later, lower, upper])[:, np.argsort(rank[later], kind="stable")]
