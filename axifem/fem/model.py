"""The finite-element model behind the `Chamber` interface."""

from collections.abc import Callable, Iterator
from time import process_time

import numpy as np

from axifem.case.schema import Case
from axifem.errors import RunError
from axifem.fem.diagnostics.resolution import ResolutionMonitor
from axifem.fem.diagnostics.sampling import Sampler
from axifem.fem.diagnostics.validity import ValidityMonitor
from axifem.fem.equations.energy import Energy
from axifem.fem.migration import migrated
from axifem.fem.problem import Problem, compiled_polynomials
from axifem.fem.timestepping.jumps import with_warmer_solids
from axifem.fem.timestepping.periodic_acceleration import CycleMeans, PeriodicAcceleration, solid_nodes
from axifem.fem.timestepping.state import StepFailed, TimeLevel
from axifem.fem.timestepping.step import EQUATIONS, StepResult
from axifem.fem.timestepping.step_control import StepControl
from axifem.fem.turbulence.interface import TurbulenceModel
from axifem.mesh.building import build_mesh
from axifem.physics.chamber import Fields, Sample, Stop
from axifem.physics.gases.building import build_gas
from axifem.physics.motion.kinematics import Motion, moving_time
from axifem.physics.valves.flow_network import Exterior

_JUMP = 1.0  # K. Across a smaller shift the steps go on, so that the cycle after it has the errors of any other


class FemChamber:
    """See `axifem.physics.chamber.Chamber` for what each member means."""

    def __init__(
        self,
        case: Case,
        *,
        phase: float = 0.0,
        suction: Exterior | None = None,
        discharge: Exterior | None = None,
        build: Callable[..., Problem] = Problem,
    ) -> None:
        started = process_time()
        mesh = build_mesh(case)
        self.meshing_seconds = process_time() - started
        self.gas, self.swept_area = build_gas(case.gas, compiled_polynomials(case)), mesh.swept_area
        self._problem = problem = build(case, mesh, self.gas, phase=phase, suction=suction, discharge=discharge)
        self.motion, self.flow_network = problem.motion, problem.flow_network
        equations = [equation for make in EQUATIONS if (equation := make(problem))]
        (self._energy,) = (each for each in equations if isinstance(each, Energy))
        (self._turbulence,) = (each for each in equations if isinstance(each, TurbulenceModel))
        self._control = StepControl(problem, equations)
        self._sampler = Sampler(problem, equations, self._turbulence, self._control.levels[0])
        self._validity, self._resolution = ValidityMonitor(problem, self._turbulence), ResolutionMonitor(problem)
        self._power = getattr(self.motion, "power", 0.0)
        self._start_from_newest_level()

    def _start_from_newest_level(self) -> None:
        self._before = self._level = level = self._control.levels[0]
        self.sample = self._sample(StepResult(level, self._problem.mesh_motion.at(level.position)))

    @property
    def warnings(self) -> dict[str, str]:
        notes = {note: note for note in self._problem.space.mesh.notes}
        return notes | self._validity.warnings | self._resolution.warnings

    def _speed(self, time: float, pressure: float) -> float:
        return self.motion.at(time).speed if isinstance(self.motion, Motion) else self.motion.speed(pressure)

    def _sample(self, result: StepResult) -> Sample:
        return self._sampler.sample(result, self._speed(result.level.time, result.level.pressure))

    def advance(self, until: float, stop: Stop | None = None) -> Iterator[Sample]:
        control = self._control
        control.factors.discard()  # they are not saved, and a resumed run must not differ
        self._problem.choose_linear_system(int(self.sample.time / self.motion.period + 1e-6) + 1)
        if self._power != (power := getattr(self.motion, "power", 0.0)):
            self._power = power
            control.restart()
        stopped, self._cycle = False, None
        if self._problem.case.run.until and isinstance(self.motion, Motion) and self.solid_state().size:
            self._cycle = CycleMeans(self.motion, control.levels[0])
        while not stopped and until - self.sample.time > 1e-9 * self.motion.period:
            result = control.try_step(until)
            sample = self._sample(result)
            if stop and stop(self.sample) < 0 <= stop(sample):
                if not (found := self._find_stop(stop, result, sample)):
                    control.shorten(result)
                    continue
                (result, sample), stopped = found, True
            # A jump in speed, or in the walls' temperature as a cycle starts, gives a mere impulse of pressure.
            if len(control.levels) > 2 and sample.time % self.motion.period > 0.01 * moving_time(self.motion):
                self._validity.update(control.levels[0], result.level, sample)
            self._resolution.update(control.levels[0], result.level, sum(sample.heat_flows.values()))
            if self._cycle:
                self._cycle.add((self.sample.time, sample.time), self._energy.coefficients())
            self._before, self._level, self.sample = control.levels[0], result.level, sample
            control.accept(result)
            yield sample

    def _find_stop(self, stop: Stop, result: StepResult, sample: Sample) -> tuple[StepResult, Sample] | None:
        """Shorten the step until it ends just past the zero of `stop`, by the secant method within a bracket.

        SciPy's root finders may end on either side of a root, and each of their trials here would be a whole step.
        """
        target = 5e-8  # far below any result's error, and far above round-off
        early, late = self.sample.time, sample.time
        (old_time, old_value), (time, value) = (early, stop(self.sample) - target), (late, stop(sample) - target)
        for _ in range(20):  # only a guard: the secant method needs far fewer
            if abs(value) <= target or value == old_value:
                break
            guess = time - value * (time - old_time) / (value - old_value)
            old_time, old_value, time = time, value, guess if early < guess < late else (early + late) / 2
            try:
                trial = self._control.step_to(time)
            except StepFailed:  # the run goes on by a shorter step, and meets the stop again
                return None
            value = stop(seen := self._sample(trial)) - target
            if value >= -target:
                late, result, sample = time, trial, seen
            else:
                early = time
        return result, sample

    def fields(self, time: float) -> Fields:
        before, after = self._before, self._level
        if isinstance(self.motion, Motion):
            position = self.motion.position(time)
        else:
            position = float(np.interp(time, (before.time, after.time), (before.position, after.position)))
        travel, speed = self._problem.mesh_motion.travel(position), self._speed(time, after.pressure)
        return self._sampler.fields(before, after, time, travel, speed)

    def save(self) -> dict[str, np.ndarray]:
        levels = self._control.levels
        return {f"levels.{name}": np.array([getattr(level, name) for level in levels]) for name in vars(levels[0])} | {
            "next_step": np.array(self._control.proposed),
            "pattern": np.array(self._control.pattern),
            "power": np.array(self._power),
            "worst": self._validity.worst,
            "lasting": self._validity.averaged,
            "coarseness": self._resolution.totals,
        }

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        control, names = self._control, list(vars(self._level))
        saved = saved if "levels.time" in saved else migrated(saved, self._level)
        if saved["levels.temperature"].shape[1:] != self._level.temperature.shape:
            raise RunError("the checkpoint was computed on another mesh; start the run again in a new folder")
        columns = [column.tolist() if (column := saved[f"levels.{name}"]).ndim == 1 else column for name in names]
        control.levels = [TimeLevel(**dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True)]
        control.proposed, control.pattern = float(saved["next_step"]), saved["pattern"].tolist()
        self._validity.worst, self._validity.averaged = saved["worst"], saved["lasting"]
        self._resolution.totals, self._power = saved["coarseness"], float(saved["power"])
        self._start_from_newest_level()

    def solid_state(self) -> np.ndarray:
        return self._level.temperature[solid_nodes(self._problem)]

    def shift_solids(self, change: np.ndarray) -> None:
        """The gas keeps its mass and its energy, and meets the new wall temperatures in the next step."""
        control, spread = self._control, np.zeros(self._problem.space.size)
        spread[solid_nodes(self._problem)] = change
        if np.abs(change).max() > _JUMP:
            control.restart()
        control.levels = [with_warmer_solids(self._problem, level, spread) for level in control.levels]
        self._start_from_newest_level()

    def solid_response(self, drift: np.ndarray, duration: float, throughput: float) -> np.ndarray:
        return self._acceleration(throughput).after(drift, duration)

    def distance_to_periodic(self, change: np.ndarray, throughput: float) -> np.ndarray:
        assert self._cycle
        return self._acceleration(throughput).distance_to_periodic(change, self._cycle)

    def _acceleration(self, throughput: float) -> PeriodicAcceleration:
        return PeriodicAcceleration(self._energy, self._turbulence, self._level, throughput)
