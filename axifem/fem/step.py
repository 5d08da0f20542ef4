"""One time step: predict, then sweep over flow, energy and the mass balance until they agree."""

from collections.abc import Callable, Sequence

import numpy as np

from axifem.fem import bdf
from axifem.fem.capturing import watch_bounds
from axifem.fem.elements import at_points
from axifem.fem.energy import Energy, Jacobian
from axifem.fem.flow import Flow, GasNow, MassFlux
from axifem.fem.problem import Problem
from axifem.fem.state import Instant, Level, Outcome, stored_in, stored_in_gas
from axifem.physics.gas import GasState
from axifem.physics.plumbing import Inflow, Plumbing
from axifem.physics.porous import PoreGas
from axifem.physics.valves import Stream

_MOST_SWEEPS = 6
_BALANCE_SHARE = 0.04  # of the sweeps' tolerance
_FLOW_TOLERANCE = 0.05  # of the last correction to the velocity
_PEAK_WEIGHT = 0.02  # of the largest local error, against the mean one
_PRESSURE_WEIGHT = 150  # K for a relative error of one


class StepFailed(Exception):
    """This step gave no usable state. A shorter one may."""


class StepTooLong(Exception):
    """The step's error is clearly too large, so it was not finished."""

    def __init__(self, surprise: float) -> None:
        self.surprise = surprise


class Step:
    """From `levels`, newest first, to `time`. The predictor uses them all, and the formula all but the oldest."""

    def __init__(
        self,
        problem: Problem,
        plumbing: Plumbing,
        levels: Sequence[Level],
        time: float,
        position: float,
        jacobian: Jacobian | None,
        a_stable: bool,
    ) -> None:
        self._problem, self._plumbing = problem, plumbing
        self._instant = Instant(time, position, problem.frames.at(position), levels[:-1] or levels, a_stable)
        times = [level.time for level in levels]
        temperature = bdf.interpolate(times, [level.temperature for level in levels], time)
        self.pressure = bdf.interpolate(times, [level.pressure for level in levels], time)
        self._plumbing_state = levels[0].plumbing
        # The flow is not smooth enough in time for a high-order guess.
        velocity = bdf.interpolate(times[:2], [level.velocity for level in levels[:2]], time)
        excess_pressure = bdf.interpolate(times[:2], [level.excess_pressure for level in levels[:2]], time)
        self._flow = Flow(problem, self._instant, velocity, excess_pressure)
        self.energy = Energy(problem, self._instant, temperature, jacobian)
        self._predicted = at_points(temperature[problem.space.gas.nodes]), self.pressure
        self.rate = self._instant.rate

    def scales(self) -> np.ndarray:
        """What the Jacobians depend on most. Factors can be reused while these stay near their values then."""
        problem, frame = self._problem, self._instant.frame
        filled = np.atleast_1d(problem.pores(frame).filled) + 0.01
        return np.concatenate([problem.cell_volumes(frame.travel), filled, (self.rate, self.pressure)])

    def solve(self, tolerance: float, hopeless: float, refresh: bool) -> Outcome:
        """Sweep until the temperature changes by less than `tolerance` K, or the surprise exceeds `hopeless` K.

        `refresh` asks for new factors. They are also renewed when the sweeps converge slowly.
        """
        flow, energy = self._flow, self.energy
        self._balance(None)
        previous, flow_tolerance = np.inf, _FLOW_TOLERANCE / max(self._problem.case.run.resolution, 1) ** 2
        for sweep in range(_MOST_SWEEPS):
            if (surprise := self._surprise()) > hopeless:
                raise StepTooLong(surprise)
            before, gas = self._point_temperature, self._gas_now()
            flux = flow.mass_flux(gas)
            if sweep == 0:
                self._set_coefficients(flux)
            unsettled = flow.sweep(gas, flux, refresh)
            energy.sweep(self.pressure, self._gas, flow.mass_flux(gas), gas.accumulation, self._inflows, refresh)
            self._balance(energy.by_pressure)
            change = max(self._norm(self._point_temperature - before) / tolerance, unsettled / flow_tolerance)
            # The next predictor magnifies what a lone sweep leaves undone, so that sweep must do better.
            if change < (0.2 if sweep == 0 else 1):
                heat_flows = energy.heat_flows(self.pressure)
                if (
                    self._imbalance(heat_flows) < _BALANCE_SHARE * tolerance
                    or change < 0.1
                    or sweep == _MOST_SWEEPS - 1
                ):
                    level = self._level(heat_flows)
                    return Outcome(level, self._instant.frame, heat_flows, self._surprise())
            refresh = change > 0.5 * previous or not self._problem.energy_system.reuses_factors
            previous = change
        raise StepFailed("the flow and the temperature did not converge")

    def _imbalance(self, heat_flows: np.ndarray) -> float:
        """K. What unfinished sweeps leave of the step's first law. It may keep its sign from step to step."""
        instant, past = self._instant, self._instant.past
        energy = np.vdot(self._mass, self._gas.enthalpy) - self.pressure * instant.frame.volume
        stored = instant.rate * (energy - instant.work(self.pressure)) + (past.gas[3] - past.gas[1]).sum() - past.work
        carried = sum(each.mass * each.carried.enthalpy for each in self._inflows.values())
        capacity = (self._mass * self._gas.specific_heat).sum()
        return float(abs(stored + heat_flows[:-1].sum() - carried) / instant.rate / capacity)

    def _surprise(self) -> float:
        """K. Where the walls hold the temperature, an error shows in the pressure alone."""
        temperature, pressure = self._predicted
        # A long step past a valve's opening may end near the predictor by chance. What that valve let through tells.
        flows = zip(self._inflows.values(), self._instant.last.flows, strict=True)
        sudden = sum(abs(now.mass) for now, before in flows if not before) / self.rate / self._mass.sum()
        sudden /= min(self._problem.case.run.resolution, 1) ** 3  # a kink's error has a lower order than the tolerance
        by_pressure = _PRESSURE_WEIGHT * max(abs(pressure / self.pressure - 1), sudden)
        return max(self._norm(self._point_temperature - temperature), by_pressure)

    def _norm(self, difference: np.ndarray) -> float:
        """The mean magnitude over the gas's mass, which work and heat follow, unless one spot is far worse."""
        size = np.abs(difference)
        return max(float(np.vdot(self._mass, size) / self._mass.sum()), _PEAK_WEIGHT * float(size.max()))

    def _state(self) -> GasState:
        self._point_temperature = at_points(self.energy.temperature[self._problem.space.gas.nodes])
        if not (self.pressure > 0 and self.energy.temperature.min() > 0 and self._point_temperature.min() > 0):
            raise StepFailed("the temperature or the pressure was no longer positive")
        return self._problem.gas.state(self.pressure, self._point_temperature)

    def _balance(self, by_pressure: np.ndarray | None) -> None:
        """Find p0 from the gas's mass by Newton's method, with the valves' laws inside each root."""
        for _ in range(4):
            guess = self.pressure
            self._move_pressure(self._state(), by_pressure)
            if abs(self.pressure / guess - 1) < 3e-4:  # what the linearisation misses is the square of this
                return

    def _move_pressure(self, gas: GasState, by_pressure: np.ndarray | None) -> None:
        """The temperatures move with p0 as `by_pressure` says; until that is known, on the isentrope."""
        instant, space, volume = self._instant, self._problem.space, self._instant.frame.gas_volume
        if by_pressure is None:
            by_pressure = np.zeros(space.size)
            by_pressure[: space.gas_size] = np.mean(gas.isentropic_slope)
            by_pressure[self._problem.wall_nodes] *= self._problem.case.walls.model == "adiabatic"
        warming = at_points(by_pressure[space.gas.nodes])
        slope = gas.density_by_pressure + gas.density_by_temperature * warming
        mass, mass_by_pressure = float(np.vdot(gas.density, volume)), float(np.vdot(slope, volume))
        if not mass_by_pressure > 0:
            raise StepFailed("the flow and the temperature did not converge")
        past, guess = float(instant.past.gas[2].sum()), self.pressure

        def pressure_at(inflow: float) -> float:
            # A trial flow through a wide valve may ask for more gas than there is.
            return max(guess + ((inflow - past) / instant.rate - mass) / mass_by_pressure, 1e-6 * guess)

        self._inflows = self._valve_flows(gas, pressure_at)
        self.pressure = pressure_at(sum(each.mass for each in self._inflows.values()))
        rise = self.pressure - guess
        self.energy.temperature = self.energy.temperature + rise * by_pressure
        self._point_temperature = self._point_temperature + rise * warming
        enthalpy = gas.enthalpy + rise * (gas.enthalpy_by_pressure + gas.specific_heat * warming)
        self._gas = gas._replace(density=gas.density + rise * slope, enthalpy=enthalpy)
        self._mass = self._gas.density * volume

    def _valve_flows(self, gas: GasState, pressure_at: Callable[[float], float]) -> dict[str, Inflow]:
        plumbing, instant = self._plumbing, self._instant
        if not plumbing.links:
            return {}
        inside = []
        for link in plumbing.links:
            if port := self._problem.ports.get(link.port):  # weighted by mass flux
                temperature, share = self.energy.temperature[port.nodes], port.share
                enthalpy = self._problem.gas.enthalpy(self.pressure, temperature)
            else:  # a leak draws on all of the gas alike
                temperature, enthalpy, share = (
                    self._point_temperature,
                    gas.enthalpy,
                    gas.density * instant.frame.gas_volume,
                )
            means = (float(np.vdot(share, values) / share.sum()) for values in (temperature, enthalpy))
            inside.append(Stream(self.pressure, *means))
        inflows, self._plumbing_state = plumbing.implicit_step(
            instant.time, instant.rate, instant.past.plumbing, self._plumbing_state, inside, pressure_at
        )
        return {link.port: inflow for link, inflow in zip(plumbing.links, inflows, strict=True)}

    def _gas_now(self) -> GasNow:
        problem, instant = self._problem, self._instant
        leak = self._inflows["leak"].mass / self._mass.sum() if "leak" in self._inflows else 0.0
        return GasNow(
            problem.gas.density(self.pressure, self.energy.temperature[: problem.space.gas_size]),
            self._gas.density,
            ((instant.rate - leak) * self._mass + instant.past.gas[2]) / instant.frame.gas.shape.dx,
            {name: self._inflows[name].mass for name in problem.ports if self._inflows[name].mass},
        )

    def _set_coefficients(self, flux: MassFlux) -> None:
        """Transport properties from the predictor, whose error is of higher order than the step's own."""
        problem, frame, gas = self._problem, self._instant.frame, self._gas
        viscosity = problem.gas.viscosity(self.pressure, self._point_temperature)
        conductivity = problem.gas.conductivity(self.pressure, self._point_temperature)
        self._flow.viscosity, self.energy.conductivity = viscosity, conductivity
        if gravity := problem.case.run.gravity:
            gradient = frame.gas.shape.interpolate(self.energy.temperature[problem.space.gas.nodes])[1]
            self._flow.stratification = np.maximum(-gravity * gas.density_by_temperature * gradient[1], 0.0)
        if medium := problem.medium:
            cells, pores = problem.space.porous, problem.pores(frame)
            speed = np.hypot(*problem.pore_velocity(flux.value / gas.density, self._instant.mesh_velocity))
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
        exponent = self.pressure * float(np.mean(self._gas.isentropic_slope / self._point_temperature))
        warming = (self.pressure / instant.last.pressure) ** exponent
        bounds, capturing = watch_bounds(self._problem, instant.last, energy.temperature, warming, self._inflows)
        return Level(
            time=instant.time,
            position=instant.position,
            travel=frame.travel,
            volume=frame.volume,
            pressure=self.pressure,
            work=instant.work(self.pressure),
            temperature=energy.temperature,
            velocity=self._flow.velocity,
            excess_pressure=self._flow.pressure,
            heights=frame.heights,
            gas=stored_in_gas(frame, self.pressure, self._point_temperature, self._gas),
            solid=stored_in(energy.solid, energy.temperature),
            skeleton=stored_in(energy.skeleton, energy.temperature),
            heat=(heat_flows - instant.past.heat) / instant.rate,
            plumbing=self._plumbing_state,
            flows=np.array([each.mass for each in self._inflows.values()]),
            bounds=bounds,
            capturing=capturing,
        )
