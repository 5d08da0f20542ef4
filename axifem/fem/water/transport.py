"""How the dry gas carries water from node to node in one step, by upwinding and the implicit Euler formula.

Those keep every amount positive. The gas's flows are first corrected so that they balance each node's mass exactly.
Water is then conserved, and a uniform mixture stays uniform.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from axifem.fem.discretisation.finite_volumes import TO_POINTS, SubCells
from axifem.fem.equations.equation import Iterate
from axifem.fem.kernels.fusion import cellwise
from axifem.fem.linear.links import LinkSolver
from axifem.fem.linear.systems import Solve
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import StepContext
from axifem.physics import sst
from axifem.physics.gases.gas import Values

_TOLERANCE = 0.02  # a bound on the error of an estimate. The mean error is a hundredth of it
_EDGE_SHARES = np.array([0.25, 0.25, 0.5])[:, None]  # of an edge's length: its start, its end and its middle


class Carrier(NamedTuple):
    """The dry gas over one step. Masses are in kg at the nodes, and flows in kg/s."""

    duration: float
    mass: np.ndarray
    flows: np.ndarray  # along each link, from its first node to its second
    inlet: np.ndarray  # these three are inward, at the nodes
    outlet: np.ndarray
    leak: np.ndarray
    leaving: np.ndarray  # by any of the three
    density: np.ndarray
    velocity: np.ndarray  # through the mesh
    eddy_diffusivity: Values  # m²/s

    @property
    def entering(self) -> np.ndarray:
        return np.maximum(self.inlet, 0.0)

    @property
    def returning(self) -> np.ndarray:
        """Through the outlet. It brings the chamber's mean composition of the last step."""
        return np.maximum(self.outlet, 0.0)


class Balances:
    """The linear systems of several fields. Loads and solutions are (fields, nodes)."""

    def __init__(self, solver: LinkSolver, matrices: list[np.ndarray], diagonals: np.ndarray) -> None:
        self._solver, self._systems = solver, list(zip(matrices, diagonals, strict=True))

    @cached_property
    def _factors(self) -> list[Solve]:
        return [self._solver.factorise(*system) for system in self._systems]

    def solve(self, loads: np.ndarray) -> np.ndarray:
        """Exactly, as the balances of water and energy need."""
        return np.array([solve(load) for solve, load in zip(self._factors, loads, strict=True)])

    def estimate(self, loads: np.ndarray, guesses: np.ndarray, small: float) -> np.ndarray:
        """For values that only enter coefficients. Those below `small` need not have many digits."""
        parts = zip(self._systems, loads, guesses, strict=True)
        return np.array([self._solver.iterate(*own, load, guess, _TOLERANCE, small) for own, load, guess in parts])


class LinkSystem:
    """Balances of several fields at once. Arrays are (fields, nodes) or (fields, links)."""

    def __init__(self, cells: SubCells) -> None:
        self._cells = cells

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        """(2, fields, links)."""
        return values.take(self._cells.links, axis=1).swapaxes(0, 1)

    def summed(self, at_first: np.ndarray, at_second: np.ndarray) -> np.ndarray:
        """At each node, the sum of what its links have at that end."""
        return self._cells.sum_at_ends(np.concatenate([at_first, at_second], axis=-1))

    def conserving(self, forward: np.ndarray, backward: np.ndarray, diagonal: np.ndarray) -> Balances:
        """For an amount in each kg of gas, which leaves a link's first node at `forward` times its value there."""
        return Balances(self._cells.solver, list(map(_conserving, forward, backward)), diagonal)

    def mixing(self, forward: np.ndarray, backward: np.ndarray, diagonal: np.ndarray) -> Balances:
        """For a property, such as a temperature, of masses that flow at these rates."""
        return Balances(self._cells.solver, list(map(_mixing, forward, backward)), diagonal)


@cellwise
def _conserving(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    return np.array([[forward, -backward], [-forward, backward]])


@cellwise
def _mixing(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    return np.array([[backward, -backward], [-forward, forward]])


class NodeVolumes:
    """The finite volumes at the end of a step, after `move`. `areas` (2, links) point from first to second node."""

    def __init__(self, problem: Problem) -> None:
        self._problem, space, quads = problem, problem.space, problem.space.mesh.quads
        self._cells, self._nodes, self.size = SubCells(space), space.gas.nodes, space.gas_size
        self.links = self._cells.links
        self.system = LinkSystem(self._cells)
        self.boundary = space.on_edges(np.flatnonzero(quads.bounds_gas))  # (3, edges)
        start, end, middle = space.points[:2, self.boundary].swapaxes(0, 1)
        centres = quads.points(0.0)[quads.cells[quads.edge_cells[quads.bounds_gas, 0]]].mean(axis=1).T
        turn = np.array([[1], [-1]])
        self._outward = turn * np.sign(((middle - centres) * (end - start)[::-1] * turn).sum(axis=0))
        self._behind = _nodes_behind(self.links, space.points[:2, : self.size])
        self.move = lru_cache(maxsize=1)(self._move)

    def _move(self, travel: float) -> None:
        r, z, follow = self._problem.space.points[:, : self.size]
        self.points, self._dual = np.array([r, z - travel * follow]), self._cells.at(travel)
        self.areas, self.area_over_length = self._cells.link_areas(self._dual), self._dual.area_over_length
        start, end, middle = self.points[:, self.boundary].swapaxes(0, 1)
        normals = (end - start)[::-1] * self._outward
        radii = (3 * r[self.boundary] + middle[0]) / 4
        self.boundary_areas = 2 * np.pi * radii * _EDGE_SHARES * normals[:, None]  # (2, 3, edges), outward
        self._length_ratios = _length_ratios(*(self.points.take(each, axis=1) for each in (self.links, self._behind)))
        weights = self.area_over_length[None]
        self._potential = self.system.conserving(weights, weights, np.eye(1, self.size) * weights.mean())

    def gathered(self, values: np.ndarray) -> np.ndarray:
        """Amounts at the quadrature points, shared out among the nodes."""
        return np.bincount(self._nodes.ravel(), (TO_POINTS.T @ values).ravel(), self.size)

    def at_points(self, nodal: np.ndarray) -> np.ndarray:
        return TO_POINTS @ nodal.take(self._nodes, axis=-1)

    def carrier(self, step: StepContext, now: Iterate, mass_before: np.ndarray, passed: np.ndarray) -> Carrier:
        """`passed` are the kg that came in during the step by the inlet, the outlet and the leak."""
        duration, mass, density = step.time - step.last.time, self.gathered(now.gas.mass), now.continuity.density
        through = np.zeros((3, self.size))
        for row, port in enumerate(self._problem.ports.values()):
            through[row, port.nodes] = np.abs(port.share) / np.abs(port.share).sum()
        through[2] = mass / mass.sum()
        through *= passed[:, None] / duration
        velocity = now.velocity - np.array([0 * density, step.mesh_velocity])
        flows = self._cells.flows(self._dual, density * velocity)
        excess = through.sum(axis=0) - (mass - mass_before) / duration - self.system.summed(flows, -flows)[0]
        first, second = self._potential.solve(excess[None])[0, self.links]
        flows += self.area_over_length * (first - second)
        (inlet, outlet, leak), mixing = through, now.eddies.viscosity / sst.PRANDTL / density
        leaving = -np.minimum(through, 0.0).sum(axis=0)
        return Carrier(duration, mass, flows, inlet, outlet, leak, leaving, density, velocity, mixing)

    def change_to_face(self, values: np.ndarray) -> np.ndarray:
        """(2, fields, links): the change from either end of a link to its middle, by van Leer's (1974) limiter."""
        ends, behind = (values.take(nodes, axis=1) for nodes in (self.links, self._behind))
        return _limited_change(ends, behind, self._length_ratios)

    def conductances(self, diffusion: np.ndarray) -> np.ndarray:
        """kg/s by link, from the density times a diffusivity at the nodes."""
        return self.area_over_length * diffusion.take(self.links, axis=-1).mean(axis=-2)


@cellwise
def _length_ratios(ends: np.ndarray, behind: np.ndarray) -> np.ndarray:
    """From the points (2, 2 ends, links): a link's length over that of the one behind each end."""
    before = np.hypot(*(ends - behind))
    return np.hypot(*(ends[:, 0] - ends[:, 1])) / np.where(before > 0, before, 1.0)


@cellwise
def _limited_change(ends: np.ndarray, behind: np.ndarray, length_ratios: np.ndarray) -> np.ndarray:
    rise, before = ends[:, ::-1] - ends, (ends - behind) * length_ratios
    return (np.maximum(rise * before, 0.0) / np.where(rise * before > 0, rise + before, 1.0)).swapaxes(0, 1)


def _nodes_behind(links: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(2, links): at each end, the neighbour that continues the link's line, or the node itself if there is none."""
    own, other = links.ravel(), links[::-1].ravel()
    directions = points[:, other] - points[:, own]
    directions /= np.hypot(*directions)
    behind, best, order = own.copy(), np.full(len(own), -0.5), np.argsort(own, kind="stable")
    for shift in range(1, np.bincount(own).max()):
        for one, two in ((order[shift:], order[:-shift]), (order[:-shift], order[shift:])):
            cosine = (directions[:, one] * directions[:, two]).sum(axis=0)
            better = (own[one] == own[two]) & (cosine < best[one])
            behind[one[better]], best[one[better]] = other[two[better]], cosine[better]
    return behind.reshape(links.shape)
