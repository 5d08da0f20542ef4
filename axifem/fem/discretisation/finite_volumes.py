"""Finite volumes around the gas's nodes, for quantities that must stay positive.

Each biquadratic cell is four bilinear sub-cells, and each node owns a quarter of the sub-cells around it. Two nodes
that a sub-cell's side joins exchange by a conductance and an upwinded flux. Every matrix is then an M-matrix.
What two points miss on skewed cells is taken from the last iterate: as a source, or else as an implicit sink.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from skfem import ElementQuad1

from axifem.fem.discretisation.elements import POINTS
from axifem.fem.discretisation.space import Space
from axifem.fem.kernels.fusion import cellwise
from axifem.fem.linear.links import LinkSolver

_QUARTERS = np.array([[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]])
_ORIGINS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])  # of the quarters, in half cells
_NEXT = [1, 2, 3, 0]
_DIFFERENCE = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., None]
_BILINEAR = np.array([[1, 1, 1, 1], [-2, 2, 2, -2], [-2, -2, 2, 2]]) / 4  # a sub-cell's mean and reference slopes
_AT_FACES = (np.eye(4) + np.eye(4)[_NEXT]) / 4 + 1 / 8  # halfway from the middle of each side to the centre


def _to_points() -> np.ndarray:
    """(points, nodes) of a cell. No weight is negative, unlike those of the biquadratic element."""
    weights = np.zeros((POINTS.shape[1], 9))
    for point, place in enumerate(2 * POINTS.T):
        origin = (place >= 1).astype(int)
        nodes = _QUARTERS[(origin == _ORIGINS).all(axis=1)][0]
        weights[point, nodes] = [ElementQuad1().lbasis(place - origin, i)[0] for i in range(4)]
    return weights.clip(0.0)  # of rounding errors


TO_POINTS = _to_points()


class DualMesh(NamedTuple):
    """The finite volumes at one piston position. Arrays by sub-cell end in (4 corners or sides, sub-cells)."""

    r: np.ndarray  # of the sub-cells' centres
    inverse: np.ndarray  # (2, 2, sub-cells): d/dr and d/dz from the two reference slopes
    areas: np.ndarray  # of the sub-cells' sections, m²
    quarters: np.ndarray  # (4, sub-cells): what each corner owns, m³
    volumes: np.ndarray  # of the nodes, m³
    faces: np.ndarray  # (2, 4, sub-cells): the area across each side, as a vector toward its link's second node
    area_over_length: np.ndarray  # of the links: area over length, m
    skews: np.ndarray  # (2, 4, sub-cells): the part of each face that does not lie along its link


class LinkFluxes(NamedTuple):
    """By link."""

    flows: np.ndarray  # kg/s, from its first node to its second
    area_over_length: np.ndarray  # m
    skew: np.ndarray  # the gradient times the face's area, less what the link's two ends give


class NodeTerms(NamedTuple):
    diffusion: np.ndarray  # the density times a diffusivity
    sinks: np.ndarray  # kg/s
    sources: np.ndarray


class SubCells:
    """`links` (2, links) are the pairs of nodes that exchange."""

    def __init__(self, space: Space) -> None:
        self._cells, self.size = space.gas.nodes, space.gas_size
        self.corners = self._cells[_QUARTERS.T].reshape(4, -1)
        self._points = space.points.take(self.corners, axis=1)
        starts, ends = self.corners, self.corners[_NEXT]
        keys = np.minimum(starts, ends) * self.size + np.maximum(starts, ends)
        keys, link = np.unique(keys.ravel(), return_inverse=True)
        self.links, self._forward = np.array(np.divmod(keys, self.size)), np.sign(ends - starts).astype(float)
        self.solver = LinkSolver(self.links, space.points[:2, : self.size])
        self._by_link, self._around = _summing(link[None], len(keys)), _summing(self.corners, self.size)
        self._by_corner = _summing(self.corners.reshape(1, -1), self.size)
        self.sum_at_ends = _summing(self.links.reshape(1, -1), self.size)

    def at(self, travel: float) -> DualMesh:
        r, inverse, areas, quarters, faces, area_over_length, skews = _shapes(
            self._points, self._forward, float(travel)
        )
        (volumes,), (area_over_length,) = self._by_corner(quarters), self._by_link(area_over_length)
        return DualMesh(r, inverse, areas, quarters, volumes, faces, area_over_length, skews)

    def at_centres(self, dual: DualMesh, nodal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values (..., sub-cells) and gradients (..., 2, sub-cells)."""
        return _at_centres(dual.inverse, nodal.take(self.corners, axis=-1))

    def at_nodes(self, weights: np.ndarray, *values: np.ndarray) -> np.ndarray:
        """The weighted means over the sub-cells around each node."""
        totals = self._around(np.array([weights, *(each * weights for each in values)]))
        return totals[1:] / totals[0]

    def volume_means(self, dual: DualMesh, values: np.ndarray) -> np.ndarray:
        """Over each node's own volume, of a value in each sub-cell."""
        return self._by_corner(dual.quarters * values)[0] / dual.volumes

    def of_cells(self, values: np.ndarray) -> np.ndarray:
        """A value for each cell, given to its sub-cells."""
        return np.tile(values, 4)

    def flows(self, dual: DualMesh, mass_flux: np.ndarray) -> np.ndarray:
        """kg/s along each link, from a flux (2, nodes)."""
        return self._by_link(_through_faces(dual.faces, mass_flux.take(self.corners, axis=1)))[0]

    def link_areas(self, dual: DualMesh) -> np.ndarray:
        """(2, links): the area between each link's nodes, as a vector toward its second."""
        return self._by_link(dual.faces)

    def skew_flux(self, dual: DualMesh, gradient: np.ndarray) -> np.ndarray:
        """`LinkFluxes.skew`."""
        return self._by_link(_dot(dual.skews, gradient))[0]

    def solve(
        self, fluxes: LinkFluxes, terms: NodeTerms, last: np.ndarray, held: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """The values that balance all of these within a relative `tolerance`, except where `held` is positive."""
        diffusion, sinks, sources = terms
        matrices, skew_flux = _link_terms(fluxes, np.array([diffusion, last, held]).take(self.links, axis=1))
        diagonal, load = _diagonal_and_load(self.sum_at_ends(skew_flux)[0], sinks, sources, last, held)
        return self.solver.iterate(matrices, diagonal, load, last, tolerance)


def _summing(targets: np.ndarray, size: int) -> Callable[[np.ndarray], np.ndarray]:
    """Adds each of some values to the targets in its column. The values may have leading axes, for several fields."""
    from axifem.fem.kernels.lookups import summed  # it loads Numba

    columns = np.ascontiguousarray(targets, np.uint32)
    return lambda values: summed(columns, values.reshape(-1, columns.shape[1]), size)


@cellwise
def _shapes(points: np.ndarray, forward: np.ndarray, travel: float) -> tuple[np.ndarray, ...]:
    corners = np.stack([points[0], points[1] - travel * points[2]])
    (r_mean, r_xi, r_eta), (z_mean, z_xi, z_eta) = _BILINEAR @ corners
    areas, radii = r_xi * z_eta - r_eta * z_xi, _AT_FACES @ corners[0]
    sides = corners[:, _NEXT] - corners
    inward = np.stack([r_mean, z_mean])[:, None] - corners - 0.5 * sides
    faces = 2 * np.pi * radii * np.stack([inward[1], -inward[0]])
    # Two points give the flux across a face exactly where the gradient is normal to it, as it is beside a wall.
    area_over_length = (faces**2).sum(axis=0) / (faces * sides).sum(axis=0)
    quarters = np.pi / 4 * areas * (radii + radii[[3, 0, 1, 2]])
    inverse = np.array([[z_eta, -z_xi], [-r_eta, r_xi]]) * (1 / areas)
    skews = forward * (faces - area_over_length * sides)
    return r_mean, inverse, areas, quarters, forward * faces, area_over_length, skews


@cellwise
def _at_centres(inverse: np.ndarray, at_corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts = _BILINEAR @ at_corners
    return parts[..., 0, :], inverse[:, 0] * parts[..., 1:2, :] + inverse[:, 1] * parts[..., 2:, :]


@cellwise
def _through_faces(faces: np.ndarray, flux: np.ndarray) -> np.ndarray:
    return _dot(_AT_FACES @ flux, faces)


@cellwise
def _dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[0] * other[0] + one[1] * other[1]


@cellwise
def _link_terms(fluxes: LinkFluxes, at_ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each link's matrix, and the diffusion into each of its ends that the matrix misses.

    Patankar's (1980) power law takes back as much of the diffusion as upwinding adds, so that links with a slow
    flow are of second order.
    """
    (diffusion, last, held), flows = at_ends, fluxes.flows
    diffusion = 0.5 * (diffusion[0] + diffusion[1])
    conductances = diffusion * fluxes.area_over_length
    share = np.maximum(1 - 0.1 * np.abs(flows) / conductances, 0.0) ** 5
    coefficients = np.where(held > 0, 0.0, conductances * share + np.maximum(np.stack([-flows, flows]), 0.0))
    most = conductances * np.minimum(*last)  # at a front, more would drain a node that has nothing
    missed = share * np.minimum(np.maximum(diffusion * fluxes.skew, -most), most)
    return coefficients[:, None] * _DIFFERENCE, np.stack([missed, -missed])


@cellwise
def _diagonal_and_load(
    gained: np.ndarray, sinks: np.ndarray, sources: np.ndarray, last: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    sinks, sources = sinks + np.maximum(-gained, 0.0) / last, sources + np.maximum(gained, 0.0)
    return np.where(held > 0, 1.0, sinks), np.where(held > 0, held, sources)
