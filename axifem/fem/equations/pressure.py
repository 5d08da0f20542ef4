"""The chamber's pressure p0, from the mass that the valves have left in it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from axifem.fem.discretisation.elements import at_points
from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations.equation import Equation, Iterate
from axifem.fem.equations.terms import ChamberState, PistonWork, state_at_points
from axifem.fem.timestepping.state import StepContext, StepFailed
from axifem.physics.valves.flow_network import Inflow
from axifem.physics.valves.orifices import Stream
from axifem.physics.valves.plate_dynamics import StepInterval

_MOST_ITERATIONS = 4  # Newton's method needs two, and more only while a valve opens; the next sweep goes on from there
_TOLERANCE = 3e-4  # a relative change of p0. What the linearisation then misses is its square
_GUESS_SHARE = 0.03  # of the sweeps' tolerance: what it may miss in a step's first guess
_DIVERGED = 0.6  # of the last step's lowest temperature. Off the gas's table, such a sweep fails without CoolProp
_PRESSURE_WEIGHT = 150  # K for a relative error of one: about what an adiabatic gas warms by


class Pressure(Equation):
    """The mass balance of the whole chamber, with the valves' laws inside it.

    Stores `pressure`, the total `work`, `network_state`, and the `port_flows` inward through each link in kg/s.
    At the quadrature points it stores `mass`, and `pressure_volume`, which is p0 times the gas's volume.
    """

    def initial(self, moved: MovedMesh) -> dict[str, Any]:
        initial, network = self.problem.case.initial, self.problem.flow_network
        return {
            "pressure": initial.pressure,
            "work": 0.0,
            "mass": self.problem.initial_gas.density * moved.gas_volume,
            "pressure_volume": initial.pressure * moved.gas_volume,
            "network_state": np.zeros(network.size),
            "port_flows": np.zeros(len(network.links)),
        }

    def stored(self, step: StepContext, now: Iterate) -> dict[str, Any]:
        gas = now.gas
        return {
            "pressure": gas.pressure,
            "work": now.piston_work.total(gas.pressure),
            "mass": gas.mass,
            "pressure_volume": gas.pressure * step.moved.gas_volume,
            "network_state": gas.network_state,
            "port_flows": np.array([each.mass for each in gas.inflows.values()]),
        }

    def predict(self, step: StepContext, now: Iterate) -> None:
        now.piston_work, now.predicted_pressure = PistonWork(step), step.extrapolated().pressure
        self._coldest = _DIVERGED * step.last.temperature.min()
        tolerance = max((_GUESS_SHARE * now.tolerance / _PRESSURE_WEIGHT) ** 0.5, _TOLERANCE)
        now.gas = self._solve(step, now, now.predicted_pressure, step.last.network_state, tolerance)

    def correct(self, step: StepContext, now: Iterate) -> float:
        """The temperature moves with p0, so the whole sweep's change in it is measured here."""
        before, now.gas = now.gas, self._solve(step, now, now.gas.pressure, now.gas.network_state, _TOLERANCE)
        return now.gas.distance(before.point_temperature) / now.tolerance

    def error_estimate(self, step: StepContext, now: Iterate) -> float:
        """Where the walls hold the temperature, an error shows in the pressure alone."""
        # A long step past a valve's opening may end near the predictor by chance, so the mass let through counts too.
        flows = zip(now.gas.inflows.values(), step.last.port_flows, strict=True)
        sudden = sum(abs(inflow.mass) for inflow, before in flows if not before) / step.rate / now.gas.mass.sum()
        sudden /= min(self.problem.case.run.resolution, 1) ** 3  # a kink's error has a lower order than the tolerance
        return _PRESSURE_WEIGHT * max(abs(now.predicted_pressure / now.gas.pressure - 1), sudden)

    def _solve(
        self, step: StepContext, now: Iterate, pressure: float, network_state: np.ndarray, tolerance: float
    ) -> ChamberState:
        """Newton's method from these guesses."""
        temperature = now.temperature
        for _ in range(_MOST_ITERATIONS):
            gas = self._newton_step(step, now, pressure, temperature, network_state)
            if abs(gas.pressure / pressure - 1) < tolerance:
                break
            pressure, temperature, network_state = gas.pressure, gas.temperature, gas.network_state
        return gas

    def _newton_step(
        self, step: StepContext, now: Iterate, guess: float, temperature: np.ndarray, network_state: np.ndarray
    ) -> ChamberState:
        problem, space, by_pressure = self.problem, self.problem.space, now.temperature_by_pressure
        points, volume = at_points(temperature[space.gas.nodes]), step.moved.gas_volume
        lowest = float(np.minimum(temperature.min(), points.min()))
        if not (guess > 0 and lowest > 0 and (lowest > self._coldest or problem.gas.is_tabulated(guess, lowest))):
            raise StepFailed("the temperature or the pressure collapsed")
        gas = state_at_points(problem, guess, points, now.dilution)
        if by_pressure is None:  # until the energy equation has been solved, the gas follows its isentrope
            by_pressure = np.zeros(space.size)
            by_pressure[: space.gas_size] = np.mean(gas.isentropic_slope)
            by_pressure[problem.walls.nodes] *= problem.walls.adiabatic
        warming = at_points(by_pressure[space.gas.nodes])
        slope = gas.density_by_pressure + gas.density_by_temperature * warming
        mass, mass_by_pressure = float(np.vdot(gas.density, volume)), float(np.vdot(slope, volume))
        if not mass_by_pressure > 0:
            raise StepFailed("the flow and the temperature did not converge")
        past = float(step.past.mass.sum())
        if now.sources:
            past -= float((now.source("mass") * step.moved.gas.geometry.dx).sum())

        def pressure_at(inflow: float) -> float:
            # A trial flow through a wide valve may ask for more gas than there is.
            return max(guess + ((inflow - past) / step.rate - mass) / mass_by_pressure, 1e-6 * guess)

        trial = ChamberState(guess, temperature, points, gas, gas.density * volume, {}, network_state)
        inflows, network_state = self._valve_flows(step, trial, pressure_at)
        pressure = pressure_at(sum(each.mass for each in inflows.values()))
        rise = pressure - guess
        enthalpy = gas.enthalpy + rise * (gas.enthalpy_by_pressure + gas.specific_heat * warming)
        gas = gas._replace(density=gas.density + rise * slope, enthalpy=enthalpy)
        temperature, points = temperature + rise * by_pressure, points + rise * warming
        return ChamberState(pressure, temperature, points, gas, gas.density * volume, inflows, network_state)

    def _valve_flows(
        self, step: StepContext, gas: ChamberState, pressure_at: Callable[[float], float]
    ) -> tuple[dict[str, Inflow], np.ndarray]:
        network, last, inside = self.problem.flow_network, step.last, []
        if not network.links:
            return {}, gas.network_state
        for link in network.links:
            if port := self.problem.ports.get(link.port):  # weighted by mass flux
                temperature, share = gas.temperature[port.nodes], port.share
                enthalpy = self.problem.gas.enthalpy(gas.pressure, temperature)
            else:  # a leak draws on all of the gas alike
                temperature, enthalpy, share = gas.point_temperature, gas.state.enthalpy, gas.mass
            means = (float(np.vdot(share, values) / share.sum()) for values in (temperature, enthalpy))
            inside.append(Stream(gas.pressure, *means))
        mass, volumes = float(last.mass.sum()), (last.volume, step.moved.volume)
        mean = Stream(last.pressure, float(last.mass_temperature.sum()) / mass, float(last.enthalpy.sum()) / mass)
        interval = StepInterval((last.time, step.time), volumes, step.volume_rate, mean, mass, last.network_state)
        inflows, state = network.implicit_step(
            step.time, step.rate, step.past.network_state, gas.network_state, inside, pressure_at, interval
        )
        return {link.port: inflow for link, inflow in zip(network.links, inflows, strict=True)}, state
