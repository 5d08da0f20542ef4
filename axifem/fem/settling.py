"""The slow response of the solids, for reaching the running temperature in few cycles."""

import numpy as np

from axifem.fem import forms
from axifem.fem.elements import at_points
from axifem.fem.energy import Jacobian, factorise, skeleton_jacobian
from axifem.fem.problem import Problem
from axifem.fem.state import Level
from axifem.physics.porous import PoreGas


def solid_nodes(problem: Problem) -> np.ndarray:
    """The free temperatures of the solids that are computed."""
    space, chosen = problem.space, np.zeros(problem.space.size, dtype=bool)
    chosen[space.solid.nodes] = problem.has_solids
    if problem.insert or problem.conjugate:
        chosen[space.skeleton.nodes] = True
    return np.flatnonzero(chosen & ~problem.held)


def settled_change(problem: Problem, level: Level, drift: np.ndarray, duration: float, throughput: float) -> np.ndarray:
    """`Chamber.settle` at all nodes: conduction at mid-stroke, through gas at rest that `throughput` W/K cools."""
    space, frame = problem.space, problem.frames.at(problem.stroke / 2)
    rate = 1 / min(duration, 1e12)  # a machine that nothing cools has no steady state
    state = level.pressure, float(level.temperature[: space.gas_size].mean())
    gas, conductivity = problem.gas.state(*state), problem.gas.conductivity(*state)
    solid, skeleton = problem.solid_body(frame, 0.0, 1.0), problem.skeleton_body(frame, 0.0, 1.0)
    capacity, exchange = np.full_like(frame.gas_volume, throughput / frame.volume), 0.0
    if problem.medium and problem.pores_exchange_heat:
        pores = problem.pores(frame)
        still = PoreGas(
            pores.porosity, 0.0, gas.density, problem.gas.viscosity(*state), conductivity, gas.specific_heat
        )
        exchange = pores.filled * problem.medium.area(pores.porosity) * problem.medium.film_coefficient(still)
        capacity[:, space.porous] += exchange
    rest = np.zeros((2, *capacity.shape))
    jacobian = Jacobian(
        frame.gas.matrix(
            forms.transport,
            capacity=capacity,
            flux=rest,
            radial_diffusion=conductivity,
            axial_diffusion=conductivity,
            upwind=rest,
        ),
        solid.jacobian(rate * solid.heat_capacity) if solid else None,
        *skeleton_jacobian(skeleton, rate * skeleton.heat_capacity if skeleton else rest, exchange),
        ports=np.zeros(space.size),
        films=problem.cooling.films(frame.travel, level.temperature)[0],
    )
    factorise(problem, jacobian)
    # The drift was measured on the cells as they are now.
    now, load = problem.frames.at(level.position), np.zeros(space.size)
    for body in filter(None, (problem.solid_body(now, 0.0, 1.0), problem.skeleton_body(now, 0.0, 1.0))):
        heating = body.heat_capacity / body.assembler.shape.dx * at_points(drift[body.group.nodes])
        load += space.gather(body.group.nodes, body.assembler.vector(forms.source, heating=heating, upwind=body.upwind))
    return problem.energy_system.solve(load)
