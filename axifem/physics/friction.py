"""Seal friction and the force on the piston (Heidari 2015, eqs. 3:24 and 3:25). SI units."""

import math

from axifem.case.geometry import UserMesh
from axifem.case.schema import Case
from axifem.physics.chamber import Chamber, Sample
from axifem.physics.motion import Motion


class Piston:
    """A ring of the bore's diameter, pressed on the liner by its preload and by the gas."""

    def __init__(self, case: Case, chamber: Chamber) -> None:
        self._seal, self._area, self._motion = case.seal, chamber.swept_area, chamber.motion
        round_bore = math.sqrt(4 * self._area / math.pi)
        bore = round_bore if isinstance(case.geometry, UserMesh) else case.geometry.bore
        self._contact = math.pi * bore * case.seal.height
        rated = max(case.valves.suction_pressure, case.valves.discharge_pressure) if case.valves else 0.0
        self._preload = case.seal.preload_fraction * (case.seal.rated_pressure or rated)

    def _coefficient(self, direction: float) -> float:
        if not direction:
            return 0.0
        return self._seal.friction_compression if direction < 0 else self._seal.friction_expansion

    def friction(self, sample: Sample) -> float:
        """The size of the friction force."""
        return self._coefficient(sample.speed) * self._contact * (self._preload + sample.pressure)

    def friction_work(self, before: Sample, after: Sample) -> float:
        """Over one step. The gas's share follows from the model's own ∫p dV."""
        travel = after.position - before.position
        pressed = self._preload * abs(travel) + abs(after.work - before.work) / self._area
        return self._coefficient(travel) * self._contact * pressed

    def force(self, sample: Sample) -> float:
        """What the drive exerts on the piston, positive toward the head."""
        force = (sample.pressure - self._seal.back_pressure) * self._area
        force -= math.copysign(self.friction(sample), sample.speed)
        if self._seal.moving_mass and isinstance(self._motion, Motion):
            force -= self._seal.moving_mass * self._motion.at(sample.time).acceleration
        return force
