"""Discontinuity capturing that acts only where the temperature breaks the maximum principle.

No gas can get hotter than the hottest gas before it, carried along its isentrope, or than a wall, an inflow or
a drop; and likewise for cold. Biquadratic elements do so beside a front that is thinner than a cell. Such a cell gets
more conductivity in the next steps. That moves heat and loses none: nothing is clipped.
"""

import numpy as np

from axifem.fem.discretisation.elements import CellGeometry
from axifem.fem.equations.equation import Iterate
from axifem.fem.equations.terms import ChamberState
from axifem.fem.kernels.fusion import cellwise
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import StepContext
from axifem.physics.motion.kinematics import moving_time

# Overshoots, as shares of the range of temperature. Smooth solutions stay below the first, and so keep their order.
_IGNORED, _FULL = 0.005, 0.03
_DECAY = 0.8  # of the last step's strength: about five steps, or a cell would switch on and off in turn
# Steps shorter than this share of a cycle lose less of it. At a standing front the strength would otherwise cycle
# with the steps, however short they are, and error control would shorten them without end.
# A laminar run has no jet, and so hardly needs it. There a longer time only smears the fronts.
_DECAY_TIME, _TURBULENT_DECAY_TIME = 0.001, 0.01
_UPWIND_SHARE = 0.3  # of speed times cell size. Plain upwinding between nodes half a cell apart has a quarter


def isentropic_warming(gas: ChamberState, earlier_pressure: float) -> float:
    """The ratio of the temperatures along an isentrope from that pressure."""
    exponent = gas.pressure * float(np.mean(gas.state.isentropic_slope / gas.point_temperature))
    return float((gas.pressure / earlier_pressure) ** exponent)


def update_bounds(problem: Problem, step: StepContext, iterate: Iterate) -> tuple[np.ndarray, np.ndarray]:
    """The temperature's lower and upper bound, and the capturing's strength in each gas cell, from 0 to 1."""
    space, now, before = problem.space, iterate.gas, step.last
    temperature = now.temperature
    gas, warming = temperature[space.gas.nodes], isentropic_warming(now, before.pressure)
    sources = [
        *(warming * before.bounds),
        *(each.carried.temperature for each in now.inflows.values() if each.mass > 0),
        *(value for each in iterate.sources.values() for value in each.temperatures(step, iterate)),
    ]
    for nodes in (space.skeleton.nodes, *([] if problem.walls.adiabatic else [problem.walls.nodes])):
        if nodes.size:
            sources += [temperature[nodes].min(), temperature[nodes].max()]
    low, high = min(sources), max(sources)
    coldest, hottest = gas.min(axis=0), gas.max(axis=0)
    # A uniform gas has no range, so a thousandth of its temperature stands in.
    overshoot = np.maximum(hottest - high, low - coldest) / (high - low + 1e-3 * high)
    decay_time = (_TURBULENT_DECAY_TIME if problem.turbulent else _DECAY_TIME) * moving_time(problem.motion)
    decay = _DECAY ** min((step.time - before.time) / decay_time, 1.0)
    strength = np.maximum(np.minimum((overshoot - _IGNORED) / _FULL, 1.0), decay * before.capturing)
    return np.array([max(low, coldest.min()), min(high, hottest.max())]), strength


@cellwise
def raised_conductivity(
    geometry: CellGeometry, conductivity: np.ndarray | float, heat_capacity_flux: np.ndarray, strength: np.ndarray
) -> np.ndarray:
    """Radial and axial, at the quadrature points."""
    least = _UPWIND_SHARE * strength * geometry.sizes * np.abs(heat_capacity_flux).max(axis=1)
    return np.maximum(conductivity, least[:, None])
