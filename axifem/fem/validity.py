"""Watches whether a run stays laminar, at a low Mach number and resolved."""

from typing import NamedTuple

import numpy as np

from axifem.fem.problem import Problem
from axifem.fem.state import Level
from axifem.physics.chamber import Sample


class _Limit(NamedTuple):
    highest: float
    message: str


_LIMITS = {
    "pressure": _Limit(
        0.02, "pressure differences within the gas reach {:.1%} of its pressure; the low-Mach model holds to about 2%"
    ),
    "reynolds": _Limit(
        2300.0, "the flow is likely to be turbulent (Reynolds number {:.0f}); this laminar model gives too little heat"
    ),
    "rayleigh": _Limit(
        1e9,
        "free convection is beyond the laminar range and likely to be turbulent (Rayleigh number {:.1e}); "
        "this laminar model gives too little heat",
    ),
    "overshoot": _Limit(
        0.1,
        "the temperature at some nodes passes its physical bounds by {:.0%}, beside layers that the mesh does "
        "not resolve; raise run.resolution",
    ),
}


class Validity:
    """The Reynolds and Rayleigh numbers use the hydraulic diameter: four times the volume over the wetted area."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.worst = np.zeros(len(_LIMITS))

    def watch(self, level: Level, sample: Sample) -> None:
        gas, state = self._problem.gas, (sample.pressure, sample.gas_temperature)
        diameter, density = 4 * sample.volume / sum(sample.wall_areas.values()), sample.mass / sample.volume
        properties, viscosity = gas.state(*state), gas.viscosity(*state) / density
        diffusivity = gas.conductivity(*state) / density / properties.specific_heat
        centres = level.velocity[:, self._problem.space.gas.nodes[8]]
        speed = np.sqrt((centres**2).sum(axis=0) @ level.gas[2].sum(axis=0) / sample.mass)
        contrast = properties.density_by_temperature / density * (sample.gas_temperature - sample.surface_temperature)
        rayleigh = abs(self._problem.case.run.gravity * contrast) * diameter**3 / viscosity / diffusivity
        overshoot = max(1 - sample.temperature_min / level.bounds[0], sample.temperature_max / level.bounds[1] - 1)
        now = np.ptp(level.excess_pressure[0]) / sample.pressure, speed * diameter / viscosity, rayleigh, overshoot
        self.worst = np.maximum(self.worst, now)

    @property
    def warnings(self) -> dict[str, str]:
        limits = zip(_LIMITS.items(), self.worst, strict=True)
        return {kind: limit.message.format(value) for (kind, limit), value in limits if value > limit.highest}
