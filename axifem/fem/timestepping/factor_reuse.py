"""Decides when the equations factorise anew. Old factors give a slower iteration, but the same solution."""

from collections.abc import Sequence

import numpy as np

from axifem.fem.equations.equation import Equation, Iterate
from axifem.fem.equations.terms import Transport
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import StepContext

_STALE = 0.2  # the change in any of a step's scales that renews them. Older ones cost as much in sweeps as they save
_SLOWEST = 0.5  # of the last change. Sweeps that gain less than this cost more than new factors
_FAR = 0.15  # a correction to a turbulent velocity after which Newton's method needs a new Jacobian
_MORE_VISCOUS = 2.0  # beyond this ratio of viscosities, a correction with the old factors grows


class FactorReuse:
    def __init__(self, problem: Problem, equations: Sequence[Equation]) -> None:
        self._problem, self._equations, quads = problem, equations, problem.space.mesh.quads
        computed = quads.gas | problem.solids.computed
        self._volumes = quads.volumes(0.0)[computed], (quads.volumes(1.0) - quads.volumes(0.0))[computed]
        self._scales = self._factorised_scales = np.zeros(0)

    def discard(self) -> None:
        self._factorised_scales = self._scales
        for equation in self._equations:
            equation.factors = None

    def begin_step(self, step: StepContext, now: Iterate) -> None:
        """Compares the scales that the Jacobians depend on most with those at which they were factorised."""
        problem, volumes = self._problem, self._volumes[0] + step.moved.travel * self._volumes[1]
        filled = np.atleast_1d(problem.porous.at(step.moved).filled) + 0.01  # it is zero beyond an insert's end
        self._scales = np.concatenate([volumes, filled, (step.rate, now.predicted_pressure)])
        self._change = np.inf
        self._transport: Transport | None = None
        # In turbulent flow or with water, the factors of the last step cost more in sweeps than they save.
        is_usable = problem.linear_system.reuses_factors and not (problem.turbulent or problem.case.has_water)
        is_usable = is_usable and any(equation.factors for equation in self._equations)
        if not is_usable or np.abs(self._scales / self._factorised_scales - 1).max() > _STALE:
            self.discard()

    def before_correction(self, now: Iterate) -> None:
        before, self._transport = self._transport, getattr(now, "transport", None)
        is_new = before is not self._transport
        if before and is_new and np.any(now.transport.viscosity >= _MORE_VISCOUS * before.viscosity):
            self.discard()

    def after_sweep(self, now: Iterate, change: float) -> None:
        is_far = self._problem.turbulent and not now.velocity_correction < _FAR
        if is_far or not (change <= _SLOWEST * self._change and self._problem.linear_system.reuses_factors):
            self.discard()
        self._change = change
