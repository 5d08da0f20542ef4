"""The arithmetic of the multifrontal LU. `linear/multifrontal.py` finds the fronts.

A front is a dense square with its pivots last, and they are eliminated from the last one on, in panels of up to
eight. What is left is then always the front's leading square, whose rows start on a vector's boundary. A row's last
vector may reach into columns that are done with, and the last rows of a tile or a transposition into such rows.
The factors hold each panel's square and columns, and then in reverse order its square and rows, so that a solve reads
them from start to end. A pivot's row is divided by minus the pivot,
whose place takes that factor. The square is not inverted: in thin cells at short steps, that would lose every digit.
"""

from typing import Any

import numpy as np

from axifem.fem.kernels.compilation import compiled, inlined
from axifem.fem.kernels.vectors import LANES, add_first, load, multiply_add, prefetch, spread, store, total, transposed

TILE = 4  # rows that are updated together, so that each vector of the panel is loaded once for all of them
_BEFORE, _AFTER = np.tri(LANES, k=-1).ravel(), 1 - np.tri(LANES).ravel()  # the columns on each side of a pivot
_AHEAD = 512  # floats. The factors outgrow the cache, and the processor does not foresee them across a page
_AT = np.uint64  # Numba would test a signed index for being negative


@inlined
def padded(count: Any) -> Any:
    return (count + LANES - 1) & -LANES


@inlined
def _factorise_square(factors: np.ndarray, square: int, width: int) -> bool:
    zero = spread(0.0)
    for a in range(width - 1, -1, -1):
        own = square + a * LANES
        pivot = factors[_AT(own + a)]
        if pivot == 0:
            return False
        whole, scale = load(factors, own), -1 / pivot
        row = multiply_add(multiply_add(whole, load(_BEFORE, a * LANES), zero), spread(scale), zero)
        for other in range(square, own, LANES):
            store(factors, other, multiply_add(spread(factors[_AT(other + a)]), row, load(factors, other)))
        store(factors, own, multiply_add(whole, load(_AFTER, a * LANES), row))
        factors[_AT(own + a)] = scale
    return True


@inlined
def _substitute(
    work: np.ndarray, rows: int, stride: int, length: int, factors: np.ndarray, square: int, upper: int, width: int
) -> None:
    """Takes the panel's later pivots out of its columns and its `rows`."""
    lower = square + width * LANES
    for a in range(width - 1, -1, -1):
        scale = spread(factors[_AT(square + a * LANES + a)])
        for j in range(0, length, LANES):
            row, column = load(work, rows + a * stride + j), load(factors, lower + a * length + j)
            for b in range(width - 1, a, -1):
                of_row, of_column = factors[_AT(square + a * LANES + b)], factors[_AT(square + b * LANES + a)]
                row = multiply_add(spread(of_row), load(factors, upper + b * length + j), row)
                column = multiply_add(spread(of_column), load(factors, lower + b * length + j), column)
            prefetch(factors, lower + a * length + j + _AHEAD)
            prefetch(factors, upper + a * length + j - _AHEAD - width * length)
            store(factors, upper + a * length + j, multiply_add(row, scale, spread(0.0)))
            store(factors, lower + a * length + j, column)


@inlined
def _load_tile(work: np.ndarray, at: int, stride: int) -> Any:
    return load(work, at), load(work, at + stride), load(work, at + 2 * stride), load(work, at + 3 * stride)


@inlined
def _store_tile(work: np.ndarray, at: int, stride: int, tile: Any) -> None:
    store(work, at, tile[0])
    store(work, at + stride, tile[1])
    store(work, at + 2 * stride, tile[2])
    store(work, at + 3 * stride, tile[3])


@inlined
def _spread_tile(factors: np.ndarray, at: int) -> Any:
    one, two = spread(factors[_AT(at)]), spread(factors[_AT(at + 1)])
    return one, two, spread(factors[_AT(at + 2)]), spread(factors[_AT(at + 3)])


@inlined
def _add_to_tile(tile: Any, column: Any, row: Any) -> Any:
    one, two = multiply_add(column[0], row, tile[0]), multiply_add(column[1], row, tile[1])
    return one, two, multiply_add(column[2], row, tile[2]), multiply_add(column[3], row, tile[3])


@inlined
def _add_product(
    work: np.ndarray, front: int, stride: int, rest: int, factors: np.ndarray, lower: int, upper: int, width: int
) -> None:
    """To the front's leading square, the product of the panel's columns and rows."""
    length = padded(rest)
    paired = length & -2 * LANES
    for i in range(0, rest, TILE):
        for j in range(0, paired, 2 * LANES):
            at = front + i * stride + j
            left, right = _load_tile(work, at, stride), _load_tile(work, at + LANES, stride)
            for a in range(width):
                row, column = upper + a * length + j, _spread_tile(factors, lower + a * length + i)
                left = _add_to_tile(left, column, load(factors, row))
                right = _add_to_tile(right, column, load(factors, row + LANES))
            _store_tile(work, at, stride, left)
            _store_tile(work, at + LANES, stride, right)
        if paired < length:
            at = front + i * stride + paired
            tile = _load_tile(work, at, stride)
            for a in range(width):
                column = _spread_tile(factors, lower + a * length + i)
                tile = _add_to_tile(tile, column, load(factors, upper + a * length + paired))
            _store_tile(work, at, stride, tile)


@inlined
def _add_remainder(
    work: np.ndarray,
    front: int,
    stride: int,
    child: int,
    child_stride: int,
    in_parent: np.ndarray,
    start: int,
    end: int,
) -> None:
    """Of a child to its parent's `front`. Columns that stay neighbours there go as one vector."""
    j = start
    while j < end:
        column, run = np.int64(in_parent[_AT(j)]), 1
        while run < LANES and j + run < end and in_parent[_AT(j + run)] == column + run:
            run += 1
        source = child + j - start
        for i in range(start, end):
            at = front + in_parent[_AT(i)] * stride + column
            store(work, at, add_first(run, load(work, source), load(work, at)))
            source += child_stride
        j += run


@compiled
def factorise(  # type: ignore[no-untyped-def]
    pivots, children, starts, unknowns, in_parent, places, entry_starts, sources, targets,
    values, diagonal, work, factors,
) -> bool:  # fmt: skip
    """False if a pivot is zero. `linear.multifrontal.Fronts` describes the first arguments."""
    waiting, depth, zero = np.empty(len(pivots), np.int64), 0, spread(0.0)
    stored, upper = 0, len(factors)
    for number in range(len(pivots)):
        first, front = starts[number], places[number]
        size = starts[number + 1] - first
        stride, remainder = padded(size), size - pivots[number]
        for i in range(0, (size + TILE - 1) * stride, LANES):
            store(work, front + i, zero)
        for i in range(remainder, size):
            work[_AT(front + i * stride + i)] = diagonal[unknowns[_AT(first + i)]]
        for entry in range(entry_starts[number], entry_starts[number + 1]):
            work[targets[_AT(entry)]] += values[sources[_AT(entry)]]
        for _ in range(children[number]):
            depth -= 1
            child = waiting[depth]
            start, count = starts[child], starts[child + 1] - starts[child]
            _add_remainder(
                work, front, stride, places[child], padded(count), in_parent, start, start + count - pivots[child]
            )
        waiting[depth], depth = number, depth + 1
        for end in range(size, remainder, -LANES):
            width = min(LANES, end - remainder)
            rest, length = end - width, padded(end - width)
            lower, upper = stored + width * LANES, upper - width * length
            for a in range(width):
                row = load(work, front + (rest + a) * stride + rest)
                store(factors, stored + a * LANES, add_first(width, row, zero))
            for i in range(0, length, LANES):
                columns = transposed(work, front + i * stride + rest, stride)
                for a in range(width):
                    store(factors, lower + a * length + i, add_first(rest - i, columns[a], zero))
            if not _factorise_square(factors, stored, width):
                return False
            _substitute(work, front + rest * stride, stride, length, factors, stored, upper, width)
            _add_product(work, front, stride, rest, factors, lower, upper, width)
            upper -= width * LANES
            for a in range(0, width * LANES, LANES):
                prefetch(factors, stored + a + _AHEAD)
                prefetch(factors, upper + a - _AHEAD)
                store(factors, upper + a, load(factors, stored + a))
            stored = lower + width * length
    return True


@compiled
def solve(pivots, starts, unknowns, factors, load_vector):  # type: ignore[no-untyped-def]
    x, solution = load_vector.copy(), np.zeros(len(load_vector))
    local, panel, stored, zero = np.zeros(len(x) + LANES), np.empty(LANES), 0, spread(0.0)
    for number in range(len(pivots)):
        first = starts[number]
        size = starts[number + 1] - first
        remainder = size - pivots[number]
        for i in range(size):
            local[_AT(i)] = x[unknowns[_AT(first + i)]]
        for end in range(size, remainder, -LANES):
            width = min(LANES, end - remainder)
            rest, length, lower = end - width, padded(end - width), stored + width * LANES
            for a in range(width - 1, -1, -1):
                prefetch(factors, stored + a * LANES + _AHEAD)
                value = local[_AT(rest + a)]
                for b in range(width - 1, a, -1):
                    value += factors[_AT(stored + a * LANES + b)] * panel[_AT(b)]
                panel[_AT(a)] = value * factors[_AT(stored + a * LANES + a)]
            for j in range(0, rest, LANES):
                part = load(local, j)
                for a in range(width):
                    prefetch(factors, lower + j * width + a * LANES + _AHEAD)
                    part = multiply_add(spread(panel[_AT(a)]), load(factors, lower + a * length + j), part)
                store(local, j, part)
            for a in range(width):
                solution[unknowns[_AT(first + rest + a)]] = -panel[_AT(a)]
            stored = lower + width * length
        for i in range(remainder):
            x[unknowns[_AT(first + i)]] = local[_AT(i)]
    for number in range(len(pivots) - 1, -1, -1):
        first = starts[number]
        size = starts[number + 1] - first
        rest = size - pivots[number]
        for i in range(rest):
            local[_AT(i)] = solution[unknowns[_AT(first + i)]]
        while rest < size:
            width, length = (size - rest - 1) % LANES + 1, padded(rest)
            store(local, rest, zero)
            for a in range(width):
                part, upper = zero, stored + width * LANES + a * length
                prefetch(factors, stored + a * LANES + _AHEAD)
                for j in range(0, rest, LANES):
                    prefetch(factors, upper + j + _AHEAD)
                    part = multiply_add(load(factors, upper + j), load(local, j), part)
                panel[_AT(a)] = total(part)
            for a in range(width):
                unknown = unknowns[_AT(first + rest + a)]
                value = solution[unknown] + panel[_AT(a)]
                for b in range(a):
                    value += factors[_AT(stored + a * LANES + b)] * local[_AT(rest + b)]
                local[_AT(rest + a)] = solution[unknown] = value
            rest, stored = rest + width, stored + width * (LANES + length)
    return solution
