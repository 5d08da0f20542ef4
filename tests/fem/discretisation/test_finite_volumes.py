"""Seeded properties of the finite volumes."""

import numpy as np
from machines import spring

from axifem.fem.discretisation.finite_volumes import LinkFluxes, NodeTerms, SubCells
from axifem.fem.discretisation.space import Space
from axifem.mesh.building import build_mesh


def test_the_sub_cells_keep_any_positive_field_positive():
    random = np.random.default_rng(3)
    cells = SubCells(
        Space(build_mesh(spring({"run.flow": "turbulent"})), all_porous=False, attached=True, flat_ports=True)
    )
    count, free = cells.links.shape[1], np.zeros(cells.size)
    for _ in range(10):
        wide = 10 ** random.uniform(-6, 6, (3, count)) * [
            random.normal(size=count),
            np.ones(count),
            random.normal(size=count),
        ]
        *terms, last = 10 ** random.uniform(-6, 6, (4, cells.size))
        assert cells.solve(LinkFluxes(*wide), NodeTerms(*terms), last, free, 5e-3).min() > 0
