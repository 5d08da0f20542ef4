"""The solution at one time, and what a time step takes from the earlier ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from axifem.fem import bdf
from axifem.fem.frame import Frame


class Level(NamedTuple):
    """Everything that is differentiated in time or extrapolated. Any linear combination of levels is one too."""

    time: float
    position: float
    travel: float
    volume: float
    pressure: float  # p0
    work: float
    temperature: np.ndarray  # at all nodes
    velocity: np.ndarray  # (2, gas nodes)
    excess_pressure: np.ndarray  # π: (3, gas cells)
    heights: np.ndarray
    gas: np.ndarray  # at the quadrature points: volume, volume times p0, mass and enthalpy
    solid: np.ndarray  # at the quadrature points: heat capacity and heat content
    skeleton: np.ndarray  # the same
    heat: np.ndarray  # totals: by surface, and last the heat shed to the outside
    plumbing: np.ndarray
    bounds: np.ndarray  # of the temperature, by the maximum principle
    capturing: np.ndarray  # its strength in each gas cell


class Instant:
    """The end of a time step. The time derivative of y is `rate * y + past.y`, for every y alike.

    The mesh and the walls take their velocity from that formula too, so the geometric conservation law holds.
    """

    def __init__(self, time: float, position: float, frame: Frame, levels: Sequence[Level]) -> None:
        """`levels` are the ones that the formula uses, newest first."""
        self.time, self.position, self.frame, self.last = time, position, frame, levels[0]
        times = [time, *(level.time for level in levels)]
        self.rate, *weights = bdf.derivative_weights(times)
        self.past = Level(*(bdf.combine(weights, values) for values in zip(*levels, strict=True)))
        self.piston_speed = self.rate * position + self.past.position
        self.travel_speed = self.rate * frame.travel + self.past.travel
        self.mesh_velocity = self.rate * frame.heights + self.past.heights

        # The work is a quadrature of p dV, one order above the formula, and is linear in the new pressure.
        newest, *older = bdf.work_weights(times, [frame.volume, *(level.volume for level in levels)])
        self._work_by_pressure = -newest
        self._work = levels[0].work - bdf.combine(older, [level.pressure for level in levels])

        # dp0/dt in conservative form, and evenly the part of that work which -p0 dV/dt by the formula misses.
        # The gas then receives exactly the work that the piston does.
        share, dx = frame.gas_volume / frame.volume, frame.gas.shape.dx
        volume_rate = self.rate * frame.volume + self.past.volume
        self.heating_by_pressure = (share * (self.rate * self._work_by_pressure + volume_rate) - self.past.gas[0]) / dx
        self._heating = (share * (self.rate * self._work + self.past.work) + self.past.gas[1]) / dx

    def work(self, pressure: float) -> float:
        return self._work + self._work_by_pressure * pressure

    def compression_heating(self, pressure: float) -> np.ndarray:
        """W/m³."""
        return self._heating + self.heating_by_pressure * pressure
