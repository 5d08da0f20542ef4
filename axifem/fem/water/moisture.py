"""The water that moves with the gas: its vapour, and the fog beyond saturation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from axifem.fem.equations.terms import ChamberState
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import TimeLevel
from axifem.fem.water.transport import Balances, Carrier, NodeVolumes
from axifem.physics.gases.gas import Values
from axifem.physics.water.properties import Moisture
from axifem.physics.water.supply import WaterSupply

_HOLDING = 1e6  # times a node's own terms: the sink that holds a wet wall at saturation
_DRY = 1e-5  # kg of vapour for each kg of gas, which no drop notices
_MOST_TRIALS = 4  # to find which walls are wet. The next sweep goes on from there


class MoistureField:
    """Stores its mass as `moisture` (kg), its `moisture_enthalpy` (J), the `vapour` in it, and the `wet_walls`.

    `ratio` is its latest amount in each kg of dry gas, and `condensate` the kg/s that each node's wall takes.
    """

    def __init__(self, problem: Problem, supply: WaterSupply, volumes: NodeVolumes) -> None:
        self._supply, self._humid, self._volumes, walls = supply, supply.humid, volumes, problem.walls
        self.on_wall, self._on_water = np.zeros((2, volumes.size), dtype=bool)
        self.on_wall[walls.nodes] = supply.condenses_on_walls
        self._on_water[walls.no_slip[walls.on_piston > 0]] = supply.piston_evaporates
        self._on_water &= self.on_wall

    def initial(self, mass: np.ndarray, pressure: float, temperature: float) -> dict[str, Any]:
        ratio = self._supply.initial_ratio
        enthalpy = mass * self._humid.moisture(pressure, temperature, ratio).enthalpy
        return {"moisture": mass * ratio, "moisture_enthalpy": enthalpy, "vapour": mass * ratio, "wet_walls": 0 * mass}

    def stored(self) -> dict[str, Any]:
        mass = self._carrier.mass
        amounts = {"moisture": self.ratio, "moisture_enthalpy": self.state.enthalpy, "vapour": self.state.vapour}
        return {name: mass * each for name, each in amounts.items()} | {"wet_walls": self._wet.astype(float)}

    def predict(self, last: TimeLevel) -> None:
        self._last, self._wet, self.ratio = last, last.wet_walls > 0, last.moisture / last.node_mass

    def prepare(self, carrier: Carrier, gas: ChamberState, entering: Moisture) -> None:
        """The terms that stay the same through one sweep."""
        self._carrier, self._pressure, last = carrier, gas.pressure, self._last
        amounts = last.vapour, last.moisture - last.vapour, last.moisture_enthalpy
        self.mean = Moisture(*(each.sum() / last.node_mass.sum() for each in amounts))
        self._brought = Moisture(*np.outer(entering, carrier.entering) + np.outer(self.mean, carrier.returning))
        self._temperature = temperature = gas.temperature[: self._volumes.size]
        self.saturated = self._humid.ratio(gas.pressure, temperature)
        self.diffusivity = self._humid.diffusivity(gas.pressure, temperature)
        diffusion = self._volumes.conductances(carrier.density * (self.diffusivity + carrier.eddy_diffusivity))
        self._forward, self._backward = np.maximum([carrier.flows, -carrier.flows], 0.0) + diffusion

    def estimate(self, source: np.ndarray, sink: np.ndarray) -> np.ndarray:
        """The ratio, if each node gains `source` less `sink` times the ratio, in kg/s."""
        return self._solved(source, sink, lambda system, load: system.estimate(load, self.ratio[None], _DRY))[0]

    def _solved(
        self, source: Values, sink: Values, solve: Callable[[Balances, np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """That ratio, and the condensate."""
        carrier, system = self._carrier, self._volumes.system
        diagonal = carrier.mass / carrier.duration + carrier.leaving + sink
        load = self._last.moisture / carrier.duration + self._brought.vapour + self._brought.fog + source
        hold = _HOLDING * (diagonal + system.summed(self._forward, self._backward)[0])
        wet = self._on_water | self._wet | self.on_wall & (self.ratio > self.saturated)
        for _ in range(_MOST_TRIALS):
            balances = system.conserving(self._forward[None], self._backward[None], (diagonal + hold * wet)[None])
            self._wet, (ratio,) = wet, solve(balances, (load + hold * wet * self.saturated)[None])
            wet = self._on_water | self.on_wall & (ratio > self.saturated)  # a dry wall has nothing to give off
            if (wet == self._wet).all():
                break
        return ratio, self._wet * (load - diagonal * ratio - self._outflow(ratio))

    def _outflow(self, values: np.ndarray) -> np.ndarray:
        """To the neighbours, of anything that is given for each kg of dry gas."""
        first, second = values[self._volumes.links]
        along = self._forward * first - self._backward * second
        return self._volumes.system.summed(along, -along)[0]

    def solve(self, evaporation: Values) -> None:
        self.ratio, self.condensate = self._solved(evaporation, 0.0, Balances.solve)
        self.state = self._humid.moisture(self._pressure, self._temperature, self.ratio)
        self.drained_enthalpy = self.condensate * self._humid.water.liquid.enthalpy(self._pressure, self._temperature)

    def heating(self, from_drops: Values) -> np.ndarray:
        """W that it gives to the dry gas or to a wall: the enthalpy that reaches a node and does not stay in it."""
        carrier, own = self._carrier, self.state.enthalpy
        stored = (carrier.mass * own - self._last.moisture_enthalpy) / carrier.duration
        brought = self._brought.enthalpy + from_drops
        return brought - stored - carrier.leaving * own - self._outflow(own) - self.drained_enthalpy
