"""Chooses the time steps, by error control and by the corners of the motion."""

import math
from bisect import insort

import numpy as np

from axifem.errors import RunError
from axifem.fem.equations.equation import Equation
from axifem.fem.problem import Problem
from axifem.fem.timestepping import bdf
from axifem.fem.timestepping.factor_reuse import FactorReuse
from axifem.fem.timestepping.jumps import with_gas_at_wall_temperature
from axifem.fem.timestepping.state import StepContext, StepFailed, TimeLevel, mesh_state
from axifem.fem.timestepping.step import StepRejected, StepResult, solve_step
from axifem.physics.motion.kinematics import Motion, moving_time

ORDER = 3
# Of a step's error, over the temperature swing of an adiabatic stroke. It leaves about 0.1 % in work, as the mesh does.
_TOLERANCE = 1.5e-3
_TURBULENT_TOLERANCE = 4e-3  # the mesh's error in a jet is larger, and the model's far larger
_SWEEP_TOLERANCE = 0.3  # of that tolerance, so that error control sees the step's error and not the sweeps'
_REJECTION_THRESHOLD = 9  # tolerances. The error is a quarter of its estimate, so such a step cannot pass
_FEWEST_STEPS = 32  # a revolution. A gas spring's small loss needs them, though each step's error would allow fewer
# The first step is of first order and has no error control. These shares of a cycle and of the stroke keep it harmless.
_FIRST_STEP, _FIRST_TRAVEL = 1e-3, 6e-3
_FIRST_JET = 2.0  # widths of its port that a jet into a vessel may travel then. The sweeps fail on a longer way
_SHORTEST_STEP = 1e-9  # of a cycle: shorter ones drown in the rounding of the time
_SAFETY = 0.9  # the usual margin, so that the next step is not rejected half of the time
_REJECTED = 0.75  # a step that should have been shorter than this share had twice the tolerance
_REJECTED_AGAIN = 0.55  # the same for a step that repeats one of an earlier cycle, so that the pattern holds
_AFTER_FAILURE, _LEAST_FACTOR = 0.25, 0.2  # a failure gives no estimate, and one far off is not to be trusted
_GROWTH = 1.6  # beyond about this ratio of steps the third-order formula is not zero-stable
# Cycles before the one whose steps a search for the periodic state repeats. Most laminar searches are over by then.
_BEFORE_PATTERN, _BEFORE_TURBULENT_PATTERN = 7, 1
_WAVE_GROWTH = 0.1  # its negative diffusivity at worst, over the mean speed squared times the step


def _temperature_scale(problem: Problem) -> float:
    """K by which the gas's temperature is likely to vary."""
    case = problem.case
    ratio = problem.mesh_motion.at(problem.stroke).volume / problem.mesh_motion.at(0.0).volume
    ratio = max(ratio, problem.regime.pressure_ratio ** (1 / 1.4))
    if case.valves and problem.stroke:
        ratio = max(ratio, 2.0)
    start = case.initial.temperature
    # To first order an isentrope of air warms by 0.4 ln(ratio). The cap keeps a high ratio from loosening the steps.
    swing = max(start * min(0.4 * math.log(ratio), 0.7), abs(start - case.walls.temperature))
    if problem.stroke:
        return swing
    # At rest only what is around the gas can change it, and that may be nothing.
    supply = case.valves.suction_temperature if case.valves else case.feed and case.feed.temperature or start
    swing = max(swing, abs(start - case.spray.temperature) if case.spray else 0.0)
    return max(swing, abs(start - supply), abs(start - case.walls.outside.temperature), 1e-2 * start)


class StepControl:
    """Holds the last levels, newest first. `try_step` proposes the next, and `accept` moves on to it."""

    def __init__(self, problem: Problem, equations: list[Equation]) -> None:
        self._problem, self._equations, self._motion = problem, equations, problem.motion
        position = self._motion.position(0.0) if isinstance(self._motion, Motion) else problem.stroke
        state = mesh_state(0.0, position, moved := problem.mesh_motion.at(position))
        for equation in equations:
            state |= equation.initial(moved)
        self.levels, self.factors = [TimeLevel(**state)], FactorReuse(problem, equations)
        self.proposed = 0.0  # the next step's length
        self.pattern: list[float] = []  # where the steps of one cycle ended, as shares of it
        self._before_pattern = _BEFORE_TURBULENT_PATTERN if problem.turbulent else _BEFORE_PATTERN
        case, period = problem.case, problem.motion.period
        # The steps' error falls with the resolution as the mesh's does, which is more slowly for the eddies.
        share, order = (_TURBULENT_TOLERANCE, 2) if problem.turbulent else (_TOLERANCE, ORDER + 1)
        self._tolerance = share * _temperature_scale(problem) / case.run.resolution**order
        # With water the first guess is not the predictor, so their difference says nothing until the step is solved.
        self._rejection_threshold = math.inf if case.has_water else _REJECTION_THRESHOLD * self._tolerance
        # Of the period, which grows in a long dwell.
        self._longest = 1 / _FEWEST_STEPS / problem.motion.revolutions / case.run.resolution
        # Error control watches the gas alone. A solid that slides through the mesh must damp its own waves.
        diffusivity = problem.solids.sliding_diffusivity(problem.mesh_motion.at(0.0))
        self._a_stable = diffusivity < _WAVE_GROWTH * problem.piston_speed**2 * self._longest * period
        self._longest /= 1.5 if self._a_stable else 1  # that formula is of second order only
        self._first = period * _FIRST_STEP / case.run.resolution**2

    def restart(self) -> None:
        """Go on from the newest level alone, after a jump that no polynomial should span."""
        del self.levels[1:]

    def shorten(self, rejected: StepResult) -> None:
        """Propose a shorter step in the place of this one."""
        self.factors.discard()
        self.pattern.clear()  # or it would bring the same step back for ever
        self.proposed = (rejected.level.time - self.levels[0].time) * _AFTER_FAILURE
        if len(self.levels) == 1 or self.proposed < _SHORTEST_STEP * self._motion.period:
            raise RunError(f"no step to the stopping point near t = {rejected.level.time:.6g} s succeeds")

    def try_step(self, until: float) -> StepResult:
        """The longest step toward `until` that is accurate enough. A step that fails is tried again shorter."""
        level, period, starting = self.levels[0], self._motion.period, len(self.levels) == 1
        if starting:
            self.levels = [with_gas_at_wall_temperature(self._problem, level)]
        corner = self._next_corner(level.time)
        end = until if until - corner < 1e-9 * period else corner
        # By the next corner the formula must have left the last one behind, or the piston would not come to rest.
        still_needed = ORDER + 1 - sum(self._next_corner(each.time) == corner for each in self.levels)
        length = (
            self._first_step(level.time) if starting else min(self.proposed, self._longest_step(level.time, corner))
        )
        least, most = _REJECTED, _GROWTH if len(self.levels) > ORDER else 2.0
        if repeated := self._repeated(level.time):
            end, least = repeated if end - repeated > 1e-9 * period else end, _REJECTED_AGAIN
            length = length if starting else 2 * (level.time - self.levels[1].time)
        length = min(length, (corner - level.time) / max(still_needed, 1))
        while True:
            # The last few steps before a corner are made equal, so that no sliver is left. They may be 5 % long.
            count = math.ceil((end - level.time) / length - 0.05)
            length = length if count > 4 else (end - level.time) / max(count, 1)
            try:
                time = level.time + length if count > 1 else end
                result = self.step_to(time, math.inf if starting else self._rejection_threshold)
                factor = 2.0 if starting else self._step_factor(result.error_estimate)
                if factor > least:
                    self.proposed = length * min(factor, result.growth_limit, most)
                    return result
                reason = "the error of the step stayed too large"
            except StepRejected as early:
                factor, reason = self._step_factor(early.error_estimate), "the error of the step stayed too large"
            except (StepFailed, RunError) as failure:
                factor, reason = _AFTER_FAILURE, str(failure)
                self.factors.discard()
            length *= max(factor, _LEAST_FACTOR)
            if length < _SHORTEST_STEP * period:
                raise RunError(
                    f"no time step succeeds at t = {level.time:.6g} s, with the piston {level.position * 1e3:.4g} mm "
                    f"from top dead centre and the gas at {level.pressure / 1e5:.4g} bar: {reason}"
                )

    def _longest_step(self, time: float, corner: float) -> float:
        """A stroke gets as many steps as it would without the rests of its cycle."""
        motion, span = self._motion, self._motion.period
        if isinstance(motion, Motion) and (moving := moving_time(motion) * motion.revolutions) < 0.9 * span:
            span = moving if motion.at((time + corner) / 2).speed else span
        return self._longest * span

    def _repeated(self, time: float) -> float | None:
        """The end of the next step of the pattern, in a search for the periodic state of a machine with valves.

        Steps chosen afresh make a jet's heat, or a coarse run's, scatter by a per cent, which would hide the drift.
        """
        problem, (cycle, share) = self._problem, divmod(time / self._motion.period + 1e-8, 1)
        if not (problem.ports and problem.case.run.until and cycle > self._before_pattern and self.pattern):
            return None
        return (cycle + next((end for end in self.pattern if end > share), 1.0)) * self._motion.period

    def _first_step(self, time: float) -> float:
        """No error control watches it. So it must be short for the stroke, however long a hold makes the cycle."""
        motion, length, regime = self._motion, self._first, self._problem.regime
        if self._problem.turbulent and not self._problem.stroke and regime.jet[0]:
            length = min(length, _FIRST_JET * regime.gas_space.inlet_area**0.5 / regime.jet[0])
        if isinstance(motion, Motion):
            length = min(length, motion.next_corner(time) - time)
            most = _FIRST_TRAVEL * motion.stroke / self._problem.case.run.resolution**2
            while abs(motion.position(time + length) - motion.position(time)) > most:
                length /= 2
        return length

    def _next_corner(self, time: float) -> float:
        return min(self._motion.next_corner(time), self._problem.flow_network.next_corner(time))

    def step_to(self, time: float, rejection_threshold: float = math.inf) -> StepResult:
        position, tolerance = self._position(time), _SWEEP_TOLERANCE * self._tolerance
        step = StepContext(time, position, self._problem.mesh_motion.at(position), self.levels, self._a_stable)
        try:
            with np.errstate(all="ignore"):  # a step that goes wrong says so itself
                return solve_step(self._equations, step, self.factors, tolerance, rejection_threshold)
        except np.linalg.LinAlgError as error:
            raise StepFailed("a linear system was singular") from error

    def _position(self, time: float) -> float:
        if isinstance(self._motion, Motion):
            return self._motion.position(time)
        times, order = [level.time for level in self.levels], max(1, len(self.levels) - 1)
        pressure = bdf.interpolate(times, [level.pressure for level in self.levels], time)
        rate, *weights = bdf.derivative_weights([time, *times[:order]])
        past = bdf.combine(weights, [level.position for level in self.levels[:order]])
        return (self._motion.speed(pressure) - past) / rate

    def _step_factor(self, error_estimate: float) -> float:
        """By how much the step should change. Its error is the estimate over the number of levels in the predictor."""
        size = len(self.levels)
        return _SAFETY * max(error_estimate / size / self._tolerance, 1e-6) ** (-1 / size)

    def accept(self, result: StepResult) -> None:
        self.levels = [result.level, *self.levels[:ORDER]]
        self._add_to_pattern(result.level.time)
        if isinstance(motion := self._motion, Motion):
            instant = 1e-8 * motion.period
            before, after = (motion.at(result.level.time + shift).speed for shift in (-instant, instant))
            jumps = abs(after - before) > 1e-2 * self._problem.piston_speed  # and does not merely start a ramp
            if water := self._problem.flow_network.water:
                jumps |= water.nozzle_flow(result.level.time - instant) != water.nozzle_flow(
                    result.level.time + instant
                )
            if jumps:
                self.restart()

    def _add_to_pattern(self, time: float) -> None:
        """A repeated step that had to be divided stays so, or each cycle would divide it in its own way."""
        cycle, share = divmod(time / self._motion.period + 1e-8, 1)
        is_wanted = cycle == self._before_pattern or self._repeated(time)
        if is_wanted and all(abs(share - 1e-8 - end) > 1e-8 for end in (0.0, *self.pattern)):
            insort(self.pattern, share - 1e-8)
