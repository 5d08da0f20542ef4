"""A mesh of straight-sided quadrilaterals with named regions, and its topology."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from skfem import MeshQuad


@dataclass(frozen=True)
class Region:
    """`part` is the solid that it belongs to in the results: a coating or a collector is not one of its own."""

    name: str
    part: str = ""  # empty for open gas
    moves: bool = False
    porous: bool = False

    @property
    def holds_gas(self) -> bool:
        return self.porous or not self.part


@dataclass(frozen=True)
class Quads:
    """Drawn at top dead centre. With the piston `travel` m down, a vertex lies at z - travel * follow."""

    vertices: np.ndarray  # (vertices, 3): r, z and follow
    cells: np.ndarray  # (cells, 4), anticlockwise
    region: np.ndarray  # (cells,): index into `regions`
    regions: tuple[Region, ...]
    curves: dict[str, np.ndarray]  # (edges, 2) vertex pairs

    @cached_property
    def _topology(self) -> MeshQuad:
        return MeshQuad(np.ascontiguousarray(self.vertices[:, :2].T), np.ascontiguousarray(self.cells.T))

    @cached_property
    def edges(self) -> np.ndarray:
        """(edges, 2) vertices."""
        return self._topology.facets.T.astype(np.int64)

    @cached_property
    def cell_edges(self) -> np.ndarray:
        """(cells, 4): side k runs from corner k to corner k + 1."""
        return self._topology.t2f.T.astype(np.int64)

    @cached_property
    def edge_cells(self) -> np.ndarray:
        """(edges, 2) cells, a gas cell first where there is one, and -1 for none."""
        pairs = self._topology.f2t.T.astype(np.int64)
        swap = (pairs[:, 1] >= 0) & self.gas[pairs[:, 1]] & ~self.gas[pairs[:, 0]]
        return np.where(swap[:, None], pairs[:, ::-1], pairs)

    @cached_property
    def gas(self) -> np.ndarray:
        """For each cell, whether it holds gas."""
        return self.by_cell([region.holds_gas for region in self.regions])

    def by_cell(self, by_region: list) -> np.ndarray:
        return np.array(by_region)[self.region]

    def edge_numbers(self, pairs: np.ndarray) -> np.ndarray:
        """The edges with these vertices; -1 where the mesh has none."""
        keys = self.edges.min(axis=1) * len(self.vertices) + self.edges.max(axis=1)
        order = np.argsort(keys)
        wanted = pairs.min(axis=1) * len(self.vertices) + pairs.max(axis=1)
        found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)

    def on_curve(self, *names: str) -> np.ndarray:
        """For each edge, whether it lies on one of these curves."""
        marked = np.zeros(len(self.edges), dtype=bool)
        for name in self.curves.keys() & names:
            marked[self.edge_numbers(self.curves[name])] = True
        return marked

    @cached_property
    def on_axis(self) -> np.ndarray:
        return (self.vertices[self.edges, 0] == 0).all(axis=1)

    @cached_property
    def bounds_gas(self) -> np.ndarray:
        """For each edge, whether it is a wall or a port."""
        first, second = self.edge_cells.T
        return self.gas[first] & ((second < 0) | ~self.gas[second]) & ~self.on_axis

    @cached_property
    def outer(self) -> np.ndarray:
        """For each edge, whether it is a solid's face toward the outside."""
        first, second = self.edge_cells.T
        return ~self.gas[first] & (second < 0) & ~self.on_axis

    @cached_property
    def moving_wall(self) -> np.ndarray:
        """For each edge, whether it bounds the gas and moves with the piston."""
        first, second = self.edge_cells.T
        moves = self.by_cell([region.moves for region in self.regions])
        return self.bounds_gas & np.where(second < 0, self.on_curve("piston"), moves[second])

    @cached_property
    def upright(self) -> np.ndarray:
        """For each edge, whether it is parallel to the axis, so that the mesh may slide along it."""
        return np.ptp(self.vertices[self.edges, 0], axis=1) == 0

    @cached_property
    def normals(self) -> np.ndarray:
        """(edges, 2): out of the edge's first cell at top dead centre, and as long as the edge."""
        start, end = self.vertices[self.edges, :2].transpose(1, 0, 2)
        normals = (end - start)[:, ::-1] * [1, -1]
        outward = start - self.vertices[self.cells[self.edge_cells[:, 0]], :2].mean(axis=1)
        return normals * np.sign((normals * outward).sum(axis=1))[:, None]

    def points(self, travel: float) -> np.ndarray:
        """(vertices, 2): r and z."""
        return np.column_stack([self.vertices[:, 0], self.vertices[:, 1] - travel * self.vertices[:, 2]])

    def corner_jacobians(self, travel: float) -> np.ndarray:
        """(cells, 4), signed. A cell is valid where all four are positive, and they are linear in the travel."""
        return turns_of(self.points(travel), self.cells)

    def volumes(self, travel: float) -> np.ndarray:
        """Of each cell's ring, m³."""
        r, z = self.points(travel)[self.cells].transpose(2, 0, 1)
        r_next, z_next = np.roll(r, -1, axis=1), np.roll(z, -1, axis=1)
        return np.pi / 3 * ((r**2 + r * r_next + r_next**2) * (z_next - z)).sum(axis=1)

    def lengths(self, travel: float) -> np.ndarray:
        ends = self.points(travel)[self.edges]
        return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def areas(self, travel: float) -> np.ndarray:
        """Of each edge's band, m²."""
        return np.pi * self.vertices[self.edges, 0].sum(axis=1) * self.lengths(travel)

    def following(self, follow: np.ndarray) -> "Quads":
        return replace(self, vertices=np.column_stack([self.vertices[:, :2], follow]))


def turns_of(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """At each corner of these polygons, the cross product of its two sides."""
    ahead, behind = (points[np.roll(cells, shift, axis=1)] - points[cells] for shift in (-1, 1))
    return ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]


def place(point: np.ndarray) -> str:
    """A point as a user can find it."""
    return f"r = {point[0] * 1e3:.4g} mm, z = {point[1] * 1e3:.4g} mm"
