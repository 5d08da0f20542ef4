"""The slow response of the solids, for reaching the running temperature in few cycles."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from axifem.fem.discretisation.elements import at_points
from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations import forms
from axifem.fem.equations.energy import Energy, GasCoefficients
from axifem.fem.equations.solids import Body
from axifem.fem.linear.systems import Solve, product
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import TimeLevel
from axifem.fem.turbulence.interface import TurbulenceModel
from axifem.physics.chamber import UNLIMITED_CYCLES
from axifem.physics.gases.gas import Values
from axifem.physics.motion.kinematics import Motion

_STEPS = 16  # in a revolution of the model. With 10 or with 32, the search needs more cycles
# Alexander's (1977) two-stage formula. Like the run's own, it damps the waves in a sliding solid that are too short
# for the mesh, and hardly the long ones. With Euler's the search is too slow, and with the midpoint rule it overshoots.
_STAGE = 1 - math.sqrt(0.5)
_ACCURACY, _MOST_CYCLES = 0.01, 40  # the model itself is good to some per cent. The shipped machines need 5 cycles


def solid_nodes(problem: Problem) -> np.ndarray:
    """The free temperatures of the solids that are computed."""
    space, chosen = problem.space, np.zeros(problem.space.size, dtype=bool)
    chosen[space.solid.nodes] = problem.solids.computed
    if problem.solids.skeleton_computed:
        chosen[space.skeleton.nodes] = True
    return np.flatnonzero(chosen & ~problem.held)


class CycleMeans:
    """The gas's coefficients through the latest cycle, as their means over each of the linear model's steps."""

    def __init__(self, motion: Motion, start: TimeLevel) -> None:
        self.start, count = start, _STEPS * motion.revolutions
        self._duration = motion.period / count
        self.steps: list[list[Any]] = [[0.0] * len(GasCoefficients._fields) for _ in range(count)]

    def add(self, times: tuple[float, float], coefficients: GasCoefficients) -> None:
        early, late = ((time - self.start.time) / self._duration for time in times)
        for number in range(int(early), min(math.ceil(late), len(self.steps))):
            share = min(late, number + 1) - max(early, number)
            pairs: Any = zip(self.steps[number], coefficients, strict=True)
            self.steps[number] = [own + share * each for own, each in pairs]


class PeriodicAcceleration:
    """Linear models of a change of the temperatures. Their vectors are at `solid_nodes`, with the piston as in `level`.

    `throughput` is the W/K of the gas that passes the machine.
    """

    def __init__(self, energy: Energy, turbulence: TurbulenceModel, level: TimeLevel, throughput: float) -> None:
        self._energy, self._level, self._throughput = energy, level, throughput
        self._problem = problem = energy.problem
        state = level.pressure, float(level.temperature[: problem.space.gas_size].mean())
        gas, conductivity = problem.gas.state(*state), problem.gas.conductivity(*state)
        self._properties = gas.density, problem.gas.viscosity(*state), conductivity, gas.specific_heat
        self._isentropic_slope = gas.isentropic_slope
        self._conductivity = conductivity + turbulence.eddy_conductivity(level, gas.specific_heat)
        self._nodes, self._now = solid_nodes(problem), problem.solids.bodies(problem.mesh_motion.at(level.position))

    def after(self, drift: np.ndarray, duration: float) -> np.ndarray:
        """`Chamber.solid_response`, with the piston held at mid-stroke and the gas at rest."""
        return self._response(self._at_mid_stroke(duration), drift)

    def distance_to_periodic(self, change: np.ndarray, cycle: CycleMeans) -> np.ndarray:
        """The shooting method: GMRES finds the state that a linear model of the cycle takes `change` away from.

        The model has the flow of the true cycle, and solids that slide, which can triple what they conduct at rest.
        The gas's own change counts too: after a shift, a cycle starts with gas that the old walls have warmed.
        """
        problem, nodes, period = self._problem, self._nodes, self._problem.motion.period
        at_rest, steps = self._at_mid_stroke(UNLIMITED_CYCLES * period), self._steps(cycle)

        def cycled(values: np.ndarray) -> np.ndarray:
            for step in steps:
                values = step(values)
            return values

        def guessed(change: np.ndarray) -> np.ndarray:
            return change + self._at_all_nodes(self._response(at_rest, change[nodes] / period))

        # The model has no pressure, so the gas's change is what an isentrope does not explain.
        isentropic = self._isentropic_slope * (self._level.pressure - cycle.start.pressure)
        whole = (self._level.temperature - cycle.start.temperature - isentropic) * ~problem.held
        whole[problem.space.gas_size :], whole[nodes] = 0.0, change
        operator = LinearOperator(
            (len(whole),) * 2, lambda x: guessed((1 + 1 / UNLIMITED_CYCLES) * x - cycled(x)), dtype=float
        )
        return gmres(operator, guessed(whole), rtol=_ACCURACY, restart=_MOST_CYCLES, maxiter=1)[0][nodes] - change

    def _at_all_nodes(self, values: np.ndarray) -> np.ndarray:
        spread = np.zeros(self._problem.space.size)
        spread[self._nodes] = values
        return spread

    def _at_mid_stroke(self, duration: float) -> Solve:
        problem = self._problem
        moved = problem.mesh_motion.at(problem.stroke / 2)
        capacity = np.full_like(moved.gas_volume, self._throughput / moved.volume)
        exchange = problem.porous.drag_and_exchange(moved, np.zeros_like(capacity), *self._properties)[1]
        capacity[:, problem.space.porous] += exchange
        rest = np.zeros((2, *capacity.shape))
        diffusion = {"radial_diffusion": self._conductivity, "axial_diffusion": self._conductivity}
        gas = moved.gas.matrix(forms.transport, capacity=capacity, flux=rest, upwind=rest, **diffusion)
        return self._factorised(moved, gas, problem.solids.bodies(moved), 1 / duration, exchange)

    def _response(self, solve: Solve, drift: np.ndarray) -> np.ndarray:
        space, drift = self._problem.space, self._at_all_nodes(drift)
        load = np.zeros(space.size)
        for body in filter(None, self._now):
            heating = body.heat_capacity / body.assembler.geometry.dx * at_points(drift[body.group.nodes])
            load += space.sum_at_nodes(
                body.group.nodes, body.assembler.vector(forms.source, heating=heating, upwind=body.upwind)
            )
        return solve(load)[self._nodes]

    def _steps(self, cycle: CycleMeans) -> list[Solve]:
        problem, motion = self._problem, self._problem.motion
        assert isinstance(motion, Motion)
        times = self._level.time + np.linspace(0.0, motion.period, len(cycle.steps) + 1)
        travels = pairwise(problem.mesh_motion.travel(motion.position(time)) for time in times.tolist())
        duration = motion.period / len(cycle.steps)
        return [
            self._step(*ends, duration, GasCoefficients(*gas)) for ends, gas in zip(travels, cycle.steps, strict=True)
        ]

    def _step(self, early: float, late: float, duration: float, gas: GasCoefficients) -> Solve:
        """From the temperatures before the step between these two travels to those after it.

        Each stage has the solids' heat capacities of its own past, as the run's steps do, and so conserves their heat.
        The search would take any heat that the model lost for a slow drift, and magnify it some thousand times.
        """
        problem, space, rate = self._problem, self._problem.space, 1 / (_STAGE * duration)
        first, middle, last = (
            problem.mesh_motion.at(problem.mesh_motion.position(each)) for each in (early, (early + late) / 2, late)
        )
        bodies = problem.solids.bodies(middle, (late - early) / duration, gas.rate)
        ends = list(zip(bodies, problem.solids.bodies(first), problem.solids.bodies(last), strict=True))
        transport, storage = self._of_gas(middle, gas, rate)

        def after(share: float) -> list[Body | None]:
            return [_with_capacity_between(*each, share) for each in ends]

        def stored(share: float) -> Callable[[np.ndarray], Any]:
            parts = [(space.gas.nodes, storage)]
            for body in filter(None, after(share)):
                at_rest = body._replace(flux=0 * body.flux, conductivity=np.zeros(1))
                parts.append((body.group.nodes, at_rest.jacobian(rate * body.heat_capacity)))
            return lambda values: sum(space.sum_at_nodes(nodes, product(each, values[nodes])) for nodes, each in parts)

        at_start, at_stage = stored(0.0), stored(_STAGE)
        to_stage, to_end = (
            self._factorised(middle, transport, after(share), rate, gas.exchange, gas.inflow)
            for share in (0.0, 1 - _STAGE)
        )

        def step(values: np.ndarray) -> np.ndarray:
            heat = at_start(values)
            return to_end(heat + (1 / _STAGE - 1) * (at_stage(to_stage(heat)) - heat))

        return step

    def _of_gas(self, moved: MovedMesh, gas: GasCoefficients, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """The cell matrices of a stage, and those of its storage alone."""
        geometry, (radial, axial), zero = moved.gas.geometry, gas.conductivity, np.zeros(1)
        capacity = gas.heat_capacity / geometry.dx
        # A closed chamber's walls may be so weakly cooled that the error of this term would outweigh their cooling.
        own = capacity * (rate - (gas.warming if self._problem.ports else 0.0))
        own[:, self._problem.space.porous] += gas.exchange
        upwind = geometry.upwind(gas.flux / capacity, np.minimum(radial, axial) / capacity, own / capacity)
        matrix = partial(moved.gas.matrix, forms.transport, upwind=upwind)
        return (
            matrix(capacity=own, flux=gas.flux, radial_diffusion=radial, axial_diffusion=axial),
            matrix(capacity=rate * capacity, flux=0 * gas.flux, radial_diffusion=zero, axial_diffusion=zero),
        )

    def _factorised(
        self,
        moved: MovedMesh,
        gas: np.ndarray,
        bodies: Sequence[Body | None],
        rate: float,
        exchange: Values,
        inflow: Values = 0.0,
    ) -> Solve:
        solid, skeleton = ((body, body and rate * body.heat_capacity) for body in bodies)
        films = self._problem.cooling.films(moved.travel, self._level.temperature)[0]
        return self._energy.factorise(gas, solid, skeleton, exchange, films + inflow).solve


def _with_capacity_between(body: Body | None, early: Body | None, late: Body | None, share: float) -> Body | None:
    if not (body and early and late):
        return None
    return body._replace(heat_capacity=(1 - share) * early.heat_capacity + share * late.heat_capacity)
