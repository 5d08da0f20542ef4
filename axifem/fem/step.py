"""One time step: predict, then sweep over flow, energy and the mass balance until they agree."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from axifem.fem import bdf
from axifem.fem.elements import at_points
from axifem.fem.energy import Energy, Jacobian
from axifem.fem.flow import Flow, GasNow, MassFlux
from axifem.fem.frame import Frame
from axifem.fem.problem import Problem
from axifem.fem.solids import Body
from axifem.fem.state import Instant, Level, combine
from axifem.physics.gas import GasState
from axifem.physics.plumbing import Inflow, Plumbing
from axifem.physics.porous import PoreGas
from axifem.physics.valves import Stream

_MOST_SWEEPS = 6


class StepFailed(Exception):
    """This step gave no usable state. A shorter one may."""


class Outcome(NamedTuple):
    level: Level
    frame: Frame
    heat_flows: np.ndarray  # as `Level.heat`, in W
    inflows: dict[str, Inflow]
    surprise: float  # K: how far the solution lies from the predictor, which measures the step's error


def stored_in_gas(frame: Frame, pressure: float, gas: GasState) -> np.ndarray:
    mass = gas.density * frame.gas_volume
    return np.array([frame.gas_volume, pressure * frame.gas_volume, mass, mass * gas.enthalpy])


def stored_in(body: Body | None, temperature: np.ndarray) -> np.ndarray:
    if body is None:
        return np.zeros((2, 0, 0))
    return np.array([body.heat_capacity, body.heat_capacity * at_points(temperature[body.group.nodes])])


class Step:
    """From `levels`, newest first, to `time`. The formula uses `order` of them and the predictor all."""

    def __init__(
        self,
        problem: Problem,
        plumbing: Plumbing,
        levels: Sequence[Level],
        order: int,
        time: float,
        position: float,
        jacobian: Jacobian | None,
    ) -> None:
        self._problem, self._plumbing = problem, plumbing
        self._instant = Instant(time, position, problem.frames.at(position), levels[:order])
        times = [level.time for level in levels]
        ahead = bdf.interpolation_weights(times, time)
        temperature = combine(ahead, [level.temperature for level in levels])
        self._pressure = sum(weight * level.pressure for weight, level in zip(ahead, levels, strict=True))
        self._plumbing_state = levels[0].plumbing
        # The flow is not smooth enough in time for a high-order guess.
        ahead = bdf.interpolation_weights(times[:2], time)
        velocity = combine(ahead, [level.velocity for level in levels[:2]])
        self._flow = Flow(
            problem, self._instant, velocity, combine(ahead, [each.excess_pressure for each in levels[:2]])
        )
        self.energy = Energy(problem, self._instant, temperature, jacobian)
        self.sweeps = 0

    def solve(self, tolerance: float, refresh: bool) -> Outcome:
        """Sweep until the temperature changes by less than `tolerance` K. `refresh` asks for new factors."""
        flow, energy, nodes = self._flow, self.energy, self._problem.space.gas.nodes
        predicted, predicted_pressure = at_points(energy.temperature[nodes]), self._pressure
        self._balance(None)
        previous = np.inf
        for self.sweeps in range(1, _MOST_SWEEPS + 1):  # noqa: B020
            before, gas = self._point_temperature, self._gas_now()
            flux = flow.mass_flux(gas)
            if self.sweeps == 1:
                self._set_coefficients(flux)
            flow.sweep(gas, flux, refresh)
            energy.sweep(self._pressure, self._gas, flow.mass_flux(gas), gas.accumulation, self._inflows, refresh)
            self._balance(energy.by_pressure)
            change = self._mean(self._point_temperature - before)
            if change < tolerance:
                break
            refresh = change > 0.5 * previous or not self._problem.energy_system.reuses_factors
            previous = change
        else:
            raise StepFailed("the flow and the temperature did not converge")
        temperature = self._point_temperature
        surprise = self._mean(temperature - predicted)
        surprise = max(surprise, 0.1 * float(temperature.mean()) * abs(predicted_pressure / self._pressure - 1))
        heat_flows = energy.heat_flows(self._pressure)
        return Outcome(self._level(heat_flows), self._instant.frame, heat_flows, self._inflows, surprise)

    def _mean(self, difference: np.ndarray) -> float:
        """Root mean square over the gas's mass."""
        return float(np.sqrt(np.vdot(self._mass * difference, difference) / self._mass.sum()))

    def _state(self) -> GasState:
        self._point_temperature = at_points(self.energy.temperature[self._problem.space.gas.nodes])
        if not (self._pressure > 0 and self.energy.temperature.min() > 0 and self._point_temperature.min() > 0):
            raise StepFailed("the temperature or the pressure was no longer positive")
        return self._problem.gas.state(self._pressure, self._point_temperature)

    def _balance(self, by_pressure: np.ndarray | None) -> None:
        """Find p0 from the gas's mass, with the valves' laws inside the root.

        The temperatures move with p0 as `by_pressure` says; until that is known, the gas moves as one on its isentrope.
        """
        instant, space, volume = self._instant, self._problem.space, self._instant.frame.gas_volume
        gas = self._state()
        if by_pressure is None:
            by_pressure = np.zeros(space.size)
            by_pressure[: space.gas_size] = np.mean((1 / gas.density - gas.enthalpy_by_pressure) / gas.specific_heat)
            by_pressure[self._problem.wall_nodes] *= self._problem.case.walls.model == "adiabatic"
        slope = gas.density_by_pressure + gas.density_by_temperature * at_points(by_pressure[space.gas.nodes])
        mass, mass_by_pressure = float(np.vdot(gas.density, volume)), float(np.vdot(slope, volume))
        past, guess = float(instant.past.gas[2].sum()), self._pressure

        def pressure_at(inflow: float) -> float:
            return guess + ((inflow - past) / instant.rate - mass) / mass_by_pressure

        self._inflows = self._valve_flows(gas, pressure_at)
        inflow = sum(each.mass for each in self._inflows.values())
        self._pressure = pressure_at(inflow)
        self.energy.temperature = self.energy.temperature + (self._pressure - guess) * by_pressure
        # What that linearisation missed is of second order, and p0 alone takes it up: mass is conserved to round-off.
        gas = self._state()
        missing = (inflow - past) / instant.rate - float(np.vdot(gas.density, volume))
        rise = missing / float(np.vdot(gas.density_by_pressure, volume))
        self._pressure += rise
        self._gas = gas._replace(
            density=gas.density + rise * gas.density_by_pressure,
            enthalpy=gas.enthalpy + rise * gas.enthalpy_by_pressure,
        )
        self._mass = self._gas.density * volume

    def _valve_flows(self, gas: GasState, pressure_at: Callable[[float], float]) -> dict[str, Inflow]:
        plumbing, instant = self._plumbing, self._instant
        if not plumbing.links:
            return {}
        inside = []
        for link in plumbing.links:
            if port := self._problem.ports.get(link.port):  # weighted by mass flux
                temperature, share = self.energy.temperature[port.nodes], port.share
                enthalpy = self._problem.gas.enthalpy(self._pressure, temperature)
            else:  # a leak draws on all of the gas alike
                temperature, enthalpy, share = (
                    self._point_temperature,
                    gas.enthalpy,
                    gas.density * instant.frame.gas_volume,
                )
            means = (float(np.vdot(share, values) / share.sum()) for values in (temperature, enthalpy))
            inside.append(Stream(self._pressure, *means))
        inflows, self._plumbing_state = plumbing.implicit_step(
            instant.time, instant.rate, instant.past.plumbing, self._plumbing_state, inside, pressure_at
        )
        return {link.port: inflow for link, inflow in zip(plumbing.links, inflows, strict=True)}

    def _gas_now(self) -> GasNow:
        problem, instant = self._problem, self._instant
        leak = self._inflows["leak"].mass / self._mass.sum() if "leak" in self._inflows else 0.0
        return GasNow(
            problem.gas.density(self._pressure, self.energy.temperature[: problem.space.gas_size]),
            self._gas.density,
            ((instant.rate - leak) * self._mass + instant.past.gas[2]) / instant.frame.gas.shape.dx,
            {name: self._inflows[name].mass for name in problem.ports if self._inflows[name].mass},
        )

    def _set_coefficients(self, flux: MassFlux) -> None:
        """Transport properties from the predictor, whose error is of higher order than the step's own."""
        problem, frame, gas = self._problem, self._instant.frame, self._gas
        viscosity = problem.gas.viscosity(self._pressure, self._point_temperature)
        conductivity = problem.gas.conductivity(self._pressure, self._point_temperature)
        self._flow.viscosity, self.energy.conductivity = viscosity, conductivity
        if gravity := problem.case.run.gravity:
            gradient = frame.gas.shape.interpolate(self.energy.temperature[problem.space.gas.nodes])[1]
            self._flow.stratification = np.maximum(-gravity * gas.density_by_temperature * gradient[1], 0.0)
        if medium := problem.medium:
            cells, pores = problem.space.porous, problem.pores(frame)
            speed = np.hypot(*problem.flux_through_pores(flux.value, gas.density, self._instant)) / gas.density
            properties = speed, gas.density, viscosity, conductivity, gas.specific_heat
            inside = PoreGas(pores.porosity, *(np.broadcast_to(each, speed.shape)[:, cells] for each in properties))
            self._flow.drag = np.zeros_like(flux.value)
            for direction, drag in enumerate(medium.drag(inside)):
                self._flow.drag[direction, :, cells] = pores.filled * drag
            self.energy.conductivity = conductivity * frame.porosity
            if problem.pores_exchange_heat:
                self.energy.exchange = pores.filled * medium.area(pores.porosity) * medium.film_coefficient(inside)

    def _level(self, heat_flows: np.ndarray) -> Level:
        instant, energy, frame = self._instant, self.energy, self._instant.frame
        return Level(
            time=instant.time,
            position=instant.position,
            travel=frame.travel,
            volume=frame.volume,
            pressure=self._pressure,
            work=instant.work(self._pressure),
            temperature=energy.temperature,
            velocity=self._flow.velocity,
            excess_pressure=self._flow.pressure,
            heights=frame.heights,
            gas=stored_in_gas(frame, self._pressure, self._gas),
            solid=stored_in(energy.solid, energy.temperature),
            skeleton=stored_in(energy.skeleton, energy.temperature),
            heat=(heat_flows - instant.past.heat) / instant.rate,
            plumbing=self._plumbing_state,
        )


def first_outcome(problem: Problem, plumbing: Plumbing, position: float) -> Outcome:
    """The gas at rest at time zero."""
    space, frame, temperature = problem.space, problem.frames.at(position), problem.start_temperature
    pressure, heat = problem.case.initial.pressure, np.zeros(len(problem.surface_names) + 1)
    level = Level(
        time=0.0,
        position=position,
        travel=frame.travel,
        volume=frame.volume,
        pressure=pressure,
        work=0.0,
        temperature=temperature,
        velocity=np.zeros((2, space.gas_size)),
        excess_pressure=np.zeros((3, space.gas.cells.count)),
        heights=frame.heights,
        gas=stored_in_gas(frame, pressure, problem.gas.state(pressure, at_points(temperature[space.gas.nodes]))),
        solid=stored_in(problem.solid_body(frame, 0.0, 1.0), temperature),
        skeleton=stored_in(problem.skeleton_body(frame, 0.0, 1.0), temperature),
        heat=heat,
        plumbing=np.zeros(plumbing.size),
    )
    return Outcome(level, frame, heat, {}, 0.0)
