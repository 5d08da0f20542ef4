"""Chooses the time steps: error control, the corners of the motion, and when to renew the factors."""

import math
import os

import numpy as np

from axifem.errors import RunError
from axifem.fem import bdf
from axifem.fem.energy import Jacobian
from axifem.fem.problem import Problem
from axifem.fem.state import Level
from axifem.fem.step import Outcome, Step, StepFailed, first_outcome
from axifem.physics.motion import Motion, PowerDrive
from axifem.physics.plumbing import Plumbing
from axifem.physics.valves import SpringValve

E = lambda k, d: float(os.environ.get(k, d))
ORDER = int(E("ORDER", 3))
_TOLERANCE = E("TOL", 1e-3)  # a step's error, over the temperature swing of an adiabatic stroke
_FEWEST_STEPS = E("NMIN", 32)  # in a cycle
_FIRST_STEP = E("FIRST", 1e-3)  # of a cycle
_SHORTEST_STEP = 1e-9  # of a cycle
_GROWTH = E("GROW", 1.6)
_SWEEP_TOLERANCE = E("SWEEP", 0.5)  # of a step's tolerance
_STALE = E("STALE", 0.2)  # factors are renewed once the step or a cell's height has changed by this share


class Stepper:
    """Holds the last levels, newest first. `try_step` proposes the next, and `accept` moves on to it."""

    def __init__(self, problem: Problem, plumbing: Plumbing, motion: Motion | PowerDrive) -> None:
        self._problem, self._plumbing, self._motion = problem, plumbing, motion
        self.start = first_outcome(
            problem, plumbing, motion.position(0.0) if isinstance(motion, Motion) else motion.stroke
        )
        self.levels: list[Level] = [self.start.level]
        self.proposed = 0.0  # the next step's length
        self.stats = dict(tries=0, sweeps=0, factors=0, failed=0)
        self._jacobian: Jacobian | None = None
        self._factored_for = (0.0, np.zeros(0))
        resolution, initial = problem.case.run.resolution, problem.case.initial
        ratio = problem.frames.at(motion.stroke).volume / problem.frames.at(0.0).volume
        swing = initial.temperature * min(0.4 * math.log(ratio), 0.7)
        swing = max(swing, abs(initial.temperature - problem.case.walls.temperature))
        self._tolerance = _TOLERANCE * swing / resolution ** (ORDER + 1)
        self._longest = motion.period / _FEWEST_STEPS / resolution
        self._first = motion.period * _FIRST_STEP / resolution**2

    def forget_factors(self) -> None:
        self._jacobian = None

    def restart(self) -> None:
        """Go on from the newest level alone, after a jump that no polynomial should span."""
        del self.levels[1:]

    def try_step(self, until: float) -> Outcome:
        """The longest step toward `until` that is accurate enough."""
        now, period = self.levels[0].time, self._motion.period
        end = min(until, self._motion.next_corner(now), self._plumbing.next_corner(now))
        end = until if until - end < 1e-9 * period else end
        length = min(self.proposed, self._longest) if len(self.levels) > 1 else self._first
        while True:
            count = math.ceil((end - now) / length - 0.05)
            time = end if count <= 1 else now + (end - now) / count if count <= 4 else now + length
            try:
                outcome = self.step_to(time)
            except (StepFailed, RunError) as failure:
                self.stats["failed"] += 1
                length, reason = (time - now) / 4, str(failure)
                self.forget_factors()
            else:
                factor = 0.9 * max(self._error(outcome), 1e-6) ** (-1 / len(self.levels))
                if factor > 0.75 or len(self.levels) == 1:
                    growth = _GROWTH if len(self.levels) > ORDER else 2.0
                    self.proposed = (time - now) * (min(factor, growth) if len(self.levels) > 1 else growth)
                    return outcome
                length, reason = (time - now) * max(factor, 0.2), "the error stayed too large"
            if length < _SHORTEST_STEP * period:
                raise RunError(
                    f"no time step succeeds at t = {now:.6g} s, with the piston {self.levels[0].position * 1e3:.4g} mm "
                    f"from top dead centre and the gas at {self.levels[0].pressure / 1e5:.4g} bar: {reason}"
                )

    def step_to(self, time: float) -> Outcome:
        order = max(1, min(ORDER, len(self.levels) - 1))
        position = self._position(time, order)
        step = Step(self._problem, self._plumbing, self.levels, order, time, position, self._jacobian)
        length, volumes = time - self.levels[0].time, self._problem.cell_volumes(position)
        refresh = self._stale(length, volumes)
        if refresh:
            self._factored_for = length, volumes
        self.stats["tries"] += 1
        try:
            with np.errstate(all="ignore"):
                return step.solve(_SWEEP_TOLERANCE * self._tolerance, refresh)
        except np.linalg.LinAlgError as error:
            raise StepFailed("a linear system was singular") from error
        finally:
            self.stats["sweeps"] += step.sweeps
            self.stats["factors"] += self._jacobian is not step.energy.jacobian
            self._jacobian = step.energy.jacobian

    def _stale(self, length: float, volumes: np.ndarray) -> bool:
        if self._jacobian is None or not self._problem.energy_system.reuses_factors:
            return True
        old_length, old_volumes = self._factored_for
        return max(abs(length / old_length - 1), np.abs(volumes / old_volumes - 1).max()) > _STALE

    def _position(self, time: float, order: int) -> float:
        if isinstance(self._motion, Motion):
            return self._motion.position(time)
        times = [level.time for level in self.levels]
        ahead = bdf.interpolation_weights(times, time)
        pressure = sum(weight * level.pressure for weight, level in zip(ahead, self.levels, strict=True))
        rate, *weights = bdf.derivative_weights([time, *times[:order]])
        past = sum(weight * level.position for weight, level in zip(weights, self.levels, strict=False))
        return (self._motion.speed(pressure) - past) / rate

    def _error(self, outcome: Outcome) -> float:
        """The step's local error over its tolerance."""
        error = outcome.surprise / self._tolerance
        for link in self._plumbing.links:
            if isinstance(link.valve, SpringValve):
                ahead = bdf.interpolation_weights([level.time for level in self.levels[:2]], outcome.level.time)
                lift = sum(
                    weight * level.plumbing[link.index + 3] for weight, level in zip(ahead, self.levels, strict=False)
                )
                miss = abs(outcome.level.plumbing[link.index + 3] - lift) / link.valve.full_lift
                error = max(error, 20 * miss * self._problem.case.run.resolution**2)
        return error / len(self.levels)

    def accept(self, outcome: Outcome) -> None:
        self.levels = [outcome.level, *self.levels[:ORDER]]
        if isinstance(motion := self._motion, Motion):
            instant = 1e-8 * motion.period
            before, after = (motion.at(outcome.level.time + shift).speed for shift in (-instant, instant))
            if abs(after - before) > 1e-2 * motion.stroke / motion.period:
                self.restart()
