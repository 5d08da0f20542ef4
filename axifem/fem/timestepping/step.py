"""One time step: predict, and then sweep over the equations until they agree."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations.energy import Energy
from axifem.fem.equations.equation import Equation, Iterate
from axifem.fem.equations.momentum import Momentum
from axifem.fem.equations.pressure import Pressure
from axifem.fem.equations.properties import Properties
from axifem.fem.equations.valve_jet import ValveJet
from axifem.fem.problem import Problem
from axifem.fem.timestepping.factor_reuse import FactorReuse
from axifem.fem.timestepping.state import StepContext, StepFailed, TimeLevel, mesh_state
from axifem.fem.turbulence.interface import Laminar
from axifem.fem.turbulence.k_omega import KOmega
from axifem.fem.water.equation import Water

EQUATIONS: list[Callable[[Problem], Equation | None]] = [
    Properties,
    lambda problem: KOmega(problem) if problem.turbulent else Laminar(problem),
    lambda problem: ValveJet(problem) if problem.turbulent and problem.flow_network.cams else None,
    lambda problem: Water(problem) if problem.case.has_water else None,
    Momentum,
    Energy,
    Pressure,
]
"""In the order in which each sweep corrects them. None leaves one out."""

_MOST_SWEEPS = 6  # a step that needs more is cheaper as two shorter ones
_DEFECT_SHARE = 0.04  # of the sweeps' tolerance. The first law's defect adds up over the steps, unlike other errors
_DEFECT_SHARE_WITH_SOURCES = 0.01  # since the sweeps then converge linearly, and leave defects of one sign
_SINGLE_SWEEP = 0.2  # of the tolerance, since the next predictor magnifies what a single sweep leaves undone
_FULLY_CONVERGED = 0.1  # of the tolerance: another sweep would no longer improve the first law


class StepResult(NamedTuple):
    level: TimeLevel
    moved: MovedMesh
    error_estimate: float = 0.0  # K: the largest of the equations'
    growth_limit: float = 1.0  # the least of the equations'


class StepRejected(Exception):
    """The step's error is clearly too large, so it was not finished."""

    def __init__(self, error_estimate: float) -> None:
        self.error_estimate = error_estimate


def solve_step(
    equations: Sequence[Equation], step: StepContext, reuse: FactorReuse, tolerance: float, rejection_threshold: float
) -> StepResult:
    """`tolerance` is that of the sweeps, and `rejection_threshold` is for the error estimate. Both are in K."""
    now = Iterate(tolerance)
    for equation in equations:
        equation.predict(step, now)
    reuse.begin_step(step, now)
    for now.sweep in range(_MOST_SWEEPS):
        if (error := _error_estimate(equations, step, now)) > rejection_threshold:
            raise StepRejected(error)
        changes = []
        for equation in equations:
            reuse.before_correction(now)
            changes.append(equation.correct(step, now))
        if _has_converged(equations, step, now, change := float(np.max(changes))):
            state = mesh_state(step.time, step.position, step.moved)
            for equation in equations:
                state |= equation.stored(step, now)
            limit = min(equation.growth_limit(step, now) for equation in equations)
            return StepResult(TimeLevel(**state), step.moved, _error_estimate(equations, step, now), limit)
        reuse.after_sweep(now, change)
    raise StepFailed("the flow and the temperature did not converge")


def _error_estimate(equations: Sequence[Equation], step: StepContext, now: Iterate) -> float:
    return max(equation.error_estimate(step, now) for equation in equations)


def _has_converged(equations: Sequence[Equation], step: StepContext, now: Iterate, change: float) -> bool:
    if not change < (_SINGLE_SWEEP if now.sweep == 0 else 1):
        return False
    is_last = now.sweep == _MOST_SWEEPS - 1
    if not now.sources and (is_last or change < _FULLY_CONVERGED):  # with stiff sources a small change proves little
        return True
    most = now.tolerance * (1.0 if is_last else _DEFECT_SHARE_WITH_SOURCES if now.sources else _DEFECT_SHARE)
    return all(equation.defect(step, now) < most for equation in equations)
