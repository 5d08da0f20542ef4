"""Functions of two variables as a polynomial in each cell of a grid, for scalars and for arrays.

With SciPy's `RegularGridInterpolator` for the bilinear tables alone, the lumped `refrigerant_compressor` takes 1.6
times as long to solve. SciPy has no Hermite patches in two variables, and its splines spread a missing node's NaN.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from axifem.physics.gases.gas import Values

_POWERS = np.arange(6.0)
# Turns the powers of x into those powers, their slopes and their curvatures.
_DERIVATIVES = np.hstack([np.linalg.matrix_power(np.diag(np.arange(1.0, 6.0), 1), order) for order in range(3)])
# The quintic on [0, 1] from its value, slope and curvature at 0 and then at 1.
_HERMITE = np.linalg.inv(np.vstack([(end**_POWERS @ _DERIVATIVES).reshape(3, 6) for end in (0, 1)]))
_ALONG_X, _ALONG_Y = [0, 1, 0, 2, 1, 0], [0, 0, 1, 0, 1, 2]
_RESULTS = list(zip(_ALONG_X, _ALONG_Y, strict=True))
# From the polynomials in y of f and its two derivatives by x, to those of the six results.
_TO_RESULTS = np.einsum("rm,prq->prmq", np.eye(3)[_ALONG_X], _DERIVATIVES.reshape(6, 3, 6)[:, _ALONG_Y]).reshape(36, 18)


class Axis:
    """Rising nodes. A point beyond either end gets the index of an extra cell, which the tables fill with NaN."""

    def __init__(self, nodes: np.ndarray) -> None:
        self.nodes, self._list = nodes, nodes.tolist()

    def locate(self, x: Values) -> tuple[Values, Values]:
        """The cell, and the distance from its start."""
        if isinstance(x, float):
            cell = (bisect_right(self._list, x) - 1) % len(self._list)
            return cell, x - self._list[cell]
        cells = self.nodes.searchsorted(x, "right") - 1
        return cells, x - self.nodes.take(cells)


def piecewise_polynomials(nodes: np.ndarray, coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The results at each `x`, from their `coefficients` by power, result and cell of an `Axis` with these `nodes`.

    It is Horner's rule. One power at a time keeps the arrays within the cache.
    """
    cells = nodes.searchsorted(x, "right") - 1
    total, distance = coefficients[-1].take(cells, axis=-1), x - nodes.take(cells)
    for coefficient in coefficients[-2::-1]:
        total *= distance
        total += coefficient.take(cells, axis=-1)
    return total


Polynomials = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""That function, or a faster one. It evaluates a table at one x and a whole field of y."""


def _pad_with_nan(coefficients: np.ndarray) -> np.ndarray:
    return np.pad(coefficients, ((0, 1), (0, 1), *[(0, 0)] * (coefficients.ndim - 2)), constant_values=np.nan)


class Bilinear:
    """From values at the nodes. NaN outside the grid."""

    def __init__(self, x: Axis, y: Axis, values: np.ndarray) -> None:
        self._x, self._y = x, y
        by_x, by_y = np.diff(values, axis=0) / np.diff(x.nodes)[:, None], np.diff(values, axis=1) / np.diff(y.nodes)
        parts = values[:-1, :-1], by_x[:, :-1], by_y[:-1], np.diff(by_x, axis=1) / np.diff(y.nodes)
        self._coefficients = np.moveaxis(_pad_with_nan(np.stack(parts, axis=-1)), -1, 0).copy()

    def remove(self, cells: np.ndarray) -> None:
        """Make the function NaN where this mask of cells is true."""
        self._coefficients[:, :-1, :-1][:, cells] = np.nan

    def __call__(self, x: Values, y: Values, polynomials: Polynomials = piecewise_polynomials) -> Values:
        i, dx = self._x.locate(x)
        if isinstance(x, float) and not isinstance(y, float):
            line = self._coefficients[::2, i] + dx * self._coefficients[1::2, i]
            return polynomials(self._y.nodes, line[:, None], y)[0]
        j, dy = self._y.locate(y)
        parts = self._coefficients[:, i, j]
        value, by_x, by_y, twist = parts.tolist() if parts.ndim == 1 else parts
        return value + by_x * dx + (by_y + twist * dx) * dy


class Biquintic:
    """Hermite patches, with continuous second derivatives. NaN outside the grid.

    `derivatives[i, j, m, n]` is the m-th derivative by x and the n-th by y at node (i, j), for m and n up to 2.
    A patch depends on its own corners only, so a NaN spoils no more than the cells that touch it.
    """

    def __init__(self, x: Axis, y: Axis, derivatives: np.ndarray) -> None:
        self._x, self._y = x, y
        ends = np.concatenate([derivatives[:-1], derivatives[1:]], axis=2)
        corners = np.concatenate([ends[:, :-1], ends[:, 1:]], axis=3)
        widths = [np.diff(axis.nodes)[:, None, None] for axis in (x, y)]
        along_x, along_y = (_HERMITE * width ** (np.arange(6) % 3 - np.arange(6)[:, None]) for width in widths)
        self._coefficients = _pad_with_nan(along_x[:, None] @ corners @ along_y.swapaxes(1, 2))
        self._line = lru_cache(maxsize=4)(self._collapse)

    def remove(self, cells: np.ndarray) -> None:
        """Make the function NaN where this mask of cells is true."""
        self._coefficients[:-1, :-1][cells] = np.nan

    def __call__(self, x: Values, y: Values, polynomials: Polynomials = piecewise_polynomials) -> Values:
        """Six values or arrays: f, and its derivatives by x, y, xx, xy and yy."""
        if isinstance(x, float) and not isinstance(y, float):
            return polynomials(self._y.nodes, self._line(x), y)
        (i, dx), (j, dy) = self._x.locate(x), self._y.locate(y)
        table = _basis(dx) @ self._coefficients[i, j] @ _basis(dy).swapaxes(-1, -2)
        if table.ndim == 2:
            (f, by_y, by_yy), (by_x, by_xy, _), (by_xx, _, _) = table.tolist()
            return f, by_x, by_y, by_xx, by_xy, by_yy
        return [table[..., m, n] for m, n in _RESULTS]

    def by_x(self, x: float, y: np.ndarray, polynomials: Polynomials) -> np.ndarray:
        """The derivative by x alone."""
        return polynomials(self._y.nodes, self._line(x)[:, 1:2], y)[0]

    def _collapse(self, x: float) -> np.ndarray:
        """The six results at one x as polynomials in y: by power, result and cell."""
        i, dx = self._x.locate(x)
        return (_TO_RESULTS @ (_basis(dx) @ self._coefficients[i]).reshape(-1, 18).T).reshape(6, 6, -1)


def _basis(x: Values) -> np.ndarray:
    """The powers 0 to 5 with their first two derivatives, in two last axes of 3 and 6."""
    if isinstance(x, float):
        return np.dot(x**_POWERS, _DERIVATIVES).reshape(3, 6)
    return (x.reshape(-1, 1) ** _POWERS @ _DERIVATIVES).reshape(*x.shape, 3, 6)
