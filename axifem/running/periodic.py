"""The periodic state: reached straight, or along the true warm-up."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from axifem.case.schema import Case
from axifem.errors import RunError
from axifem.physics.chamber import Sample
from axifem.results.cycles import Cycle
from axifem.results.recorder import Recorder
from axifem.running.cycling import Cycling, ProgressCallback
from axifem.running.slow_state import SlowState

_TOLERANCE = 0.1  # K, or a thousandth of the temperature span in the machine if that is less
_LARGEST_SHIFT = 150.0  # K
_LAST_SHIFT = 3  # tolerances. After a larger one, the gas starts the cycle with a mass that is 0.1 % off
_DISTURBING_SHIFT = 8  # distances that are left. The gas's transient leaves an error of a twentieth of the shift
_MAX_TEMPERATURE = 1500.0  # K
_ANDERSON_DEPTH = 6  # cycles that it looks back on. With more, an old one that fitted by chance can hold it up
_NOISE = 0.03  # of a residual. A fit to finer detail would follow the scatter from cycle to cycle
_LONGEST_WAIT = 6  # cycles; the estimate for a thick insulating wall never holds still
_JUMP_FRACTION = 0.5  # a warm-up jump, over the running time so far
_SUBSTEPS = 8


@dataclass
class _SearchState:
    """What is known after the latest cycle."""

    reached: bool = False
    shift: np.ndarray | None = None  # to be made before the next cycle
    estimate: np.ndarray | None = None  # of the periodic state, while waiting for it to hold still
    waited: int = 0
    residuals: list[np.ndarray] = field(default_factory=list)
    targets: list[np.ndarray] = field(default_factory=list)
    # Warm-up: the number of cycles that the latest shift skipped, and the change per cycle predicted after it.
    jump: float = 0.0
    foreseen: np.ndarray | None = None


class Periodic(Cycling):
    """Shifts the slow state between cycles, until a cycle repeats itself.

    A cycle's drift, put through a linear model of the solids and intercoolers, points at the periodic state.
    Anderson's method corrects that model's error. In a closed chamber the same gas stays from cycle to cycle,
    so it is given several cycles to adjust to each shift.

    `scipy.optimize.anderson` cannot serve, at any speed: it owns the loop and keeps its history private, whereas a run
    is saved and resumed between any two cycles. Only the least-squares step is left to write, and NumPy solves it.
    """

    typical_cycles = 6

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._slow, self._search = SlowState(self.machine), _SearchState()

    def ending(self) -> str | None:
        return f"periodic after {self.done:g} cycles" if self._search.reached else super().ending()

    def expected_cycles(self) -> float:
        return min(max(self.typical_cycles, self.done + 2), self.case.run.cycles)

    def run_cycle(self, recorder: Recorder, report_progress: ProgressCallback) -> bool:
        search, machine = self._search, self.machine
        shift, search.shift = search.shift, None
        if shift is not None:
            self._shift(shift)
            self._count_skipped(recorder)
        start, before = self._slow.read(), [chamber.sample for chamber in machine.chambers]
        if not self._advance_cycle(recorder, report_progress):
            return False
        stages = [cycles[-1] for cycles in recorder.stage_cycles or [recorder.cycles]]
        renewed = all(cycle.mass_in > sample.mass / 3 for cycle, sample in zip(stages, before, strict=True))
        if shift is None and self.done > 1 or renewed and not self.case.run.warm_up:
            with machine.timed():
                self._check_convergence(start, before, stages, renewed, 0.0 if shift is None else _max_norm(shift))
        return True

    def _check_convergence(
        self, start: np.ndarray, before: list[Sample], stages: list[Cycle], renewed: bool, shift: float
    ) -> None:
        """Was the cycle periodic, and what shift is next? `shift` is the size of the one just before it, in K."""
        search, end, change = self._search, self._slow.read(), self._slow.drift(start, before)
        estimate, tolerance = start + change + self._slow.project(change, stages), self._tolerance(end, stages)
        earlier, search.estimate = search.estimate, estimate
        # Gas that stays in the chamber takes several cycles to catch up. It has once the estimate holds still.
        allowed = max(_max_norm(estimate - end) / 10, tolerance / 5)
        settled = earlier is not None and _max_norm(estimate - earlier) < allowed
        search.waited += 1
        if len(end) and not (renewed or settled or search.waited >= _LONGEST_WAIT):
            return
        if shift > _LAST_SHIFT * tolerance and self._slow.gas_transient_dominates(before, stages):
            return
        distance = self._plan_shift(start, end, estimate, stages) if len(end) else 0.0
        # Gas that has not caught up with the start or with a large shift would mislead later fits.
        if self.done == 1 or shift > _DISTURBING_SHIFT * distance:
            search.residuals, search.targets = search.residuals[:-1], search.targets[:-1]
        search.estimate, search.waited = None, 0
        # Gas that the valves renew has no slow drift, and its eddies never repeat exactly, so it is judged loosely.
        distance = max(distance, shift / _LAST_SHIFT, self._gas_change(before) / (10 if renewed else 1))
        search.reached = self.done > 1 and bool(distance < tolerance) and self._walls_balance(stages)

    def _shift(self, shift: np.ndarray) -> None:
        if _max_norm((self._slow.read() + shift)[self._slow.solids]) > _MAX_TEMPERATURE:
            raise RunError(
                f"the solids would warm past {_MAX_TEMPERATURE:g} K and not settle; cool them with walls.outside"
            )
        with self.machine.timed():
            self._slow.shift(shift)

    def _count_skipped(self, recorder: Recorder) -> None:
        recorder.skipped_time = None

    def _gas_change(self, before: list[Sample]) -> float:
        """Over the latest cycle, in K. A change of mass counts as the change of temperature that would cause it."""
        pairs = list(zip(before, (chamber.sample for chamber in self.machine.chambers), strict=True))
        warming = [abs(late.gas_temperature - early.gas_temperature) for early, late in pairs]
        return max(warming + [abs(late.mass / early.mass - 1) * late.gas_temperature for early, late in pairs])

    def _walls_balance(self, stages: list[Cycle]) -> bool:
        """Well-cooled walls are within the tolerance long before they shed all the heat that they take."""

        for case, cycle in zip(self.machine.cases, stages, strict=True):
            kept = cycle.heat_to_walls + cycle.friction_heat - cycle.heat_to_outside
            submerged = cycle.heat_by_surface.get("insert", 0.0)  # the FEM's insert may take this into a liquid piston
            allowed = 0.01 * (abs(cycle.work) + abs(cycle.heat_to_walls) + cycle.friction_heat)
            applies = case.walls.model == "conjugate" and cycle.discharge_temperature
            if applies and min(abs(kept), abs(kept - submerged)) > allowed:
                return False
        return True

    def _tolerance(self, state: np.ndarray, stages: list[Cycle]) -> float:
        spans = [cycle.field_temperature_max - cycle.field_temperature_min for cycle in stages]
        span = max(*spans, _max_norm(state[self._slow.solids] - self.case.walls.temperature), 1.0)
        return min(_TOLERANCE, span / 1000)

    def _plan_shift(self, start: np.ndarray, end: np.ndarray, estimate: np.ndarray, stages: list[Cycle]) -> float:
        """Choose the next shift. Returns the estimated distance to the periodic state, K."""
        search, memory = self._search, _ANDERSON_DEPTH
        search.residuals = [*search.residuals[1 - memory :], self._slow.weights * (estimate - start)]
        search.targets = [*search.targets[1 - memory :], estimate]
        residuals, targets = np.array(search.residuals), np.array(search.targets)
        target = np.concatenate([_anderson(residuals[:, part], targets[:, part]) for part in self._slow.parts])
        if _max_norm(estimate - end) > 2 * _LARGEST_SHIFT:  # too far away for a linear fit to hold
            target = estimate
        search.shift = (target - end) * min(1.0, _LARGEST_SHIFT / (_max_norm(target - end) or 1.0))
        return max(_max_norm(estimate - start), _max_norm(target - start))

    def report(self, recorder: Recorder) -> dict[str, Any]:
        return {"periodic": self._search.reached}

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        if self.ending() and not (self._search.reached or self.stopped):
            warnings.append(
                f"the machine is not periodic yet after {self.done:g} cycles; raise run.cycles, and continue with "
                "--resume"
            )
        return warnings

    def save(self) -> dict[str, Any]:
        return super().save() | {"periodic": asdict(self._search)}

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        # The walls of an older checkpoint may have other nodes.
        self._slow, self._search = SlowState(self.machine), _SearchState(**saved.get("periodic", {}))


class WarmUp(Periodic):
    """Each shift stands for a number of cycles that are jumped over, and that number grows."""

    typical_cycles = 44

    def _count_skipped(self, recorder: Recorder) -> None:
        recorder.skipped_time = (recorder.skipped_time or 0.0) + self._search.jump * self.machine.period

    def _plan_shift(self, start: np.ndarray, end: np.ndarray, estimate: np.ndarray, stages: list[Cycle]) -> float:
        search, change = self._search, end - start
        shift = np.zeros_like(change)
        if search.foreseen is not None:
            # The prediction's error grew from zero along the last jump. Correcting for it gives second order.
            shift = self._slow.project(change - search.foreseen, stages, search.jump / 2)
            change = search.foreseen + shift / (search.jump / 2)
        search.jump = float(max(round(_JUMP_FRACTION * (stages[-1].running_time or 0.0) / self.machine.period), 1))
        for _ in range(_SUBSTEPS):
            step = self._slow.project(change, stages, search.jump / _SUBSTEPS)
            shift, change = shift + step, step * _SUBSTEPS / search.jump
        search.shift, search.foreseen = shift, change
        return _max_norm(estimate - start)


def _anderson(residuals: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The mix of `targets` whose mix of `residuals` is least. Each holds a row for each cycle."""
    differences = (residuals[:-1] - residuals[-1]).T
    sizes = np.linalg.norm(differences, axis=0) + 1e-300
    shares = np.linalg.lstsq(differences / sizes, -residuals[-1], rcond=_NOISE)[0] / sizes
    return targets[-1] + shares @ (targets[:-1] - targets[-1])


def _max_norm(vector: np.ndarray) -> float:
    return float(np.abs(vector).max(initial=0.0))
