"""A sparse LU for matrices that keep their pattern: the multifrontal method of Duff and Reid (1983).

Each turbulent step factorises anew. SciPy's SuperLU finds the same fill each time, which costs more than the
arithmetic: with it, a cycle of `air_compressor` takes 2.5 times as long. Here the fill is found once. The libraries
that can do so too (KLU, UMFPACK, PARDISO) need a compiler or exist for one kind of processor only.
There is no pivoting, so the unknowns must come in an order that needs none.
Only long runs import this, since Numba takes half a second to load, and some seconds to compile it once.
"""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from axifem.fem.kernels import frontal
from axifem.fem.kernels.vectors import LANES

_SPARE_ZEROS, _SPARE_SHARE = 50, 0.15  # that two fronts may store in order to become one: small fronts are slow


class Fronts(NamedTuple):
    """They come children first."""

    pivots: np.ndarray  # how many of its unknowns each front eliminates
    children: np.ndarray  # how many fronts pass it their remainders
    starts: np.ndarray  # of each front's part of the next two
    unknowns: np.ndarray
    in_parent: np.ndarray  # the place of each of those in the parent's front
    places: np.ndarray  # of the fronts in the work space
    entry_starts: np.ndarray  # of each front's part of the next two. A cell goes to the front of its first unknown
    sources: np.ndarray  # of the cells' entries among the values
    targets: np.ndarray  # of those in the work space


class MultifrontalLU:
    """`blocks` hold each cell's places in the `order` of elimination as (local, cells), with -1 for a held unknown."""

    def __init__(self, blocks: Sequence[np.ndarray], order: np.ndarray) -> None:
        size = len(order)
        with _without_garbage_collection():
            fronts = _merged([cell for block in blocks for cell in _free_unknowns(block)], size)
        pivots, sizes, children = np.array([(len(own), len(own) + len(rest), count) for own, rest, count in fronts]).T
        members = np.array([unknown for own, rest, _ in fronts for unknown in (*rest, *own)])
        front_of, starts, strides = np.repeat(np.arange(len(fronts)), sizes), _starts(sizes), _padded(sizes)
        is_pivot = starts[front_of + 1] - np.arange(len(members)) <= pivots[front_of]
        owner = np.zeros(size + 1, dtype=np.int64)
        owner[members[is_pivot]] = front_of[is_pivot]
        keys = front_of * size - members  # they rise

        def place(front: np.ndarray, unknown: np.ndarray) -> np.ndarray:
            return np.searchsorted(keys, front * size - unknown) - starts[front]

        parents = owner[[(rest or own)[-1] for own, rest, _ in fronts]]
        places, room = _work_space(parents, children, (sizes + LANES - 1) * strides)
        homes, targets = [], []
        for block in blocks:
            home = owner[np.where(block < 0, size, block).min(axis=0)]
            local, is_free = place(home, block), (block >= 0) & (block >= 0)[:, None]
            homes.append(np.where(is_free, home, len(fronts)).ravel())
            targets.append((places[home] + strides[home] * local[:, None] + local).ravel())
        home = np.concatenate(homes).astype(np.min_scalar_type(len(fronts)))
        entry_starts = _starts(np.bincount(home, minlength=len(fronts)))
        taken = np.argsort(home, kind="stable")[: entry_starts[len(fronts)]]
        indices = order[members], place(parents[front_of], members), taken, np.concatenate(targets)[taken]
        unknowns, in_parent, sources, in_work = (each.astype(np.uint32) for each in indices)
        counts = pivots.copy(), children.copy(), starts
        self._fronts = Fronts(*counts, unknowns, in_parent, places, entry_starts, sources, in_work)
        # A pivot stores a row and a column as long as what its panel leaves of the front, and its part of a square.
        done = (starts[front_of + 1] - np.arange(len(members)) - 1)[is_pivot] // LANES * LANES + LANES
        left = np.maximum(sizes[front_of[is_pivot]] - done, (sizes - pivots)[front_of[is_pivot]])
        self._work, self._factor_size = _aligned(room + LANES), 2 * int((LANES + _padded(left)).sum())

    def __call__(self, values: np.ndarray, diagonal: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Factorise the blocks' matrices (test, trial, cells), given one after another."""
        fronts, factors = self._fronts, _aligned(self._factor_size)
        if not frontal.factorise(*fronts, values, diagonal, self._work, factors):
            raise np.linalg.LinAlgError("a pivot is zero")
        return lambda load: frontal.solve(fronts.pivots, fronts.starts, fronts.unknowns, factors, load)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """So many small lists would set off a search of all Numba's objects, which takes as long as a short run."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(counts))


def _padded(counts: np.ndarray) -> np.ndarray:
    return -(-counts // LANES) * LANES


def _aligned(size: int) -> np.ndarray:
    """Room for so many floats, from the start of a cache line."""
    room = np.empty(size + LANES)
    return room[-room.__array_interface__["data"][0] // 8 % LANES :][:size]


def _free_unknowns(block: np.ndarray) -> list[list[int]]:
    listed, counts = block.T[block.T >= 0].tolist(), (block >= 0).sum(axis=0)
    return [listed[start:end] for start, end in pairwise(_starts(counts[counts > 0]).tolist())]


def _work_space(parents: np.ndarray, children: np.ndarray, needs: np.ndarray) -> tuple[np.ndarray, int]:
    """Each front's place, and the room for all. A front waits for its parent on one of two stacks, which take turns."""
    sides = [0] * len(parents)
    for front, parent in reversed(list(enumerate(parents.tolist()))):
        sides[front] = 1 - sides[parent]
    stacks, places = ([0], [0]), []
    for side, count, need in zip(sides, children.tolist(), needs.tolist(), strict=True):
        places.append(stacks[side][-1])
        stacks[side].append(places[-1] + need)
        del stacks[1 - side][len(stacks[1 - side]) - count :]
    deepest = int((places + needs).max())
    return np.array(places) + deepest * np.array(sides), 2 * deepest


def _merged(cells: list[list[int]], size: int) -> list[tuple[list[int], list[int], int]]:
    """For each front, children first: the unknowns that it eliminates, the others, and its number of children.

    Both lists fall.
    """
    waiting: list[list[tuple[list[int], list[int], list]]] = [[] for _ in range(size)]
    roots: list[tuple[list[int], list[int], list]] = []
    for cell in cells:  # the unknowns that are left stand in falling order
        waiting[min(cell)].append(([], sorted(cell, reverse=True), []))
    for passed in waiting:
        if len(passed) == 1:  # the same front goes on
            own, rest, children = passed[0]
        else:
            own, rest, children = (
                [],
                sorted(set[int]().union(*(others for _, others, _ in passed)), reverse=True),
                [],
            )
            for child in sorted(passed, key=lambda child: -len(child[1])):
                zeros = len(child[0]) * (len(own) + len(rest) - len(child[1]))
                if zeros <= _SPARE_ZEROS + _SPARE_SHARE * len(child[0]) * len(child[1]):
                    own, children = own + child[0], children + child[2]
                else:
                    children.append(child)
        own.append(rest.pop())
        passed.clear()
        (waiting[rest[-1]] if rest else roots).append((own, rest, children))
    fronts = []
    while roots:
        own, rest, children = roots.pop()
        fronts.append((sorted(own, reverse=True), rest, len(children)))
        roots += children
    return fronts[::-1]
