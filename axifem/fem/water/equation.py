"""Vapour, fog and drops as one of a step's equations, and their sources in the dry gas's.

The water takes each step by a formula of its own, which keeps it positive. It passes on the total heat that it has
given since the start, and the gas differentiates that by its own formula. So no energy is lost between the two.
"""

from typing import Any

import numpy as np

from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations.equation import Equation, Iterate, Sources
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import Combination, StepContext, TimeLevel
from axifem.fem.water.drops import DropFields
from axifem.fem.water.moisture import MoistureField
from axifem.fem.water.transport import Carrier, NodeVolumes
from axifem.physics.gases.gas import Values
from axifem.physics.water.drops import Surroundings
from axifem.physics.water.properties import Dilution, Moisture
from axifem.physics.water.supply import WaterSample

# The finite volumes spread some patterns of heat faster than the gas's elements would. A Jacobian that is too stiff
# only converges more slowly, but one that is too soft diverges.
_SPREADING = 2.5
_LOCAL = 0.03  # the weight in the defect of errors that cancel between nodes
_FAINT = 1e-6  # kg of drops for each kg of gas, below which they cannot change its temperature
_TOTALS = WaterSample._fields[3:]


class Water(Equation):
    """Besides the state of its two parts, it stores the `water_totals` of a `WaterSample` and the `dilution`.

    `node_mass`, `dry_passed` and `water_pressure` are the dry gas as the water last saw it. `heat_given` is what it has
    given to the gas at each node in all (J), `heat_received` what the gas's equation has had of that, and
    `latent_heat` what it has given to the walls.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.flow_network.water
        self._supply, self._volumes = problem.flow_network.water, NodeVolumes(problem)
        self._moisture = MoistureField(problem, self._supply, self._volumes) if self._supply.has_vapour else None
        self._spray = DropFields(problem, self._supply, self._volumes) if self._supply.shares.size else None
        self._drops: DropFields | None = None  # the same, in a step that has any

    def initial(self, moved: MovedMesh) -> dict[str, Any]:
        self._volumes.move(moved.travel)
        initial, mass = (
            self.problem.case.initial,
            self._volumes.gathered(self.problem.initial_gas.density * moved.gas_volume),
        )
        return {
            "node_mass": mass,
            "dry_passed": np.zeros(3),
            "water_pressure": initial.pressure,
            "water_totals": np.zeros(len(_TOTALS)),
            "dilution": np.outer(self._supply.initial_dilution, np.ones_like(mass)),
            **dict.fromkeys(("heat_given", "heat_received", "latent_heat", "latent_heat_flow"), 0 * mass),
            **(self._moisture.initial(mass, initial.pressure, initial.temperature) if self._moisture else {}),
            **(self._spray.initial(mass) if self._spray else {}),
        }

    def predict(self, step: StepContext, now: Iterate) -> None:
        self._volumes.move(step.moved.travel)
        now.dilution = Dilution(*step.last.dilution)
        if self._moisture:
            self._moisture.predict(step.last)
        self._drops = self._spray if self._spray and self._spray.are_present(step) else None
        if self._drops:
            self._drops.predict(step)

    def correct(self, step: StepContext, now: Iterate) -> float:
        """The gas's own corrections show whether the water has settled."""
        problem, moisture, drops, self._seen = self.problem, self._moisture, self._drops, now.gas
        inlet, outlet, leak = (
            problem.flow_network.totals_through(now.gas.network_state, port).mass
            for port in ("inlet", "outlet", "leak")
        )
        self._passed = np.array([inlet, -outlet, -leak])
        self._carrier = carrier = self._volumes.carrier(
            step, now, step.last.node_mass, self._passed - step.last.dry_passed
        )
        pressure, temperature = now.gas.pressure, now.gas.temperature[: self._volumes.size]
        if moisture:
            self._entering = self._entering_moisture(step, now)
            moisture.prepare(carrier, now.gas, self._entering)
        heating, evaporation, brought = np.zeros((3, self._volumes.size))
        if drops:
            drops.move(carrier, now, self._surroundings(pressure, temperature))
            drops.exchange(pressure, temperature, moisture)
            compression = (pressure - step.last.water_pressure) / self._supply.liquid.density / carrier.duration
            heating -= (drops.heating + step.last.drop_mass * compression).sum(axis=0)
            vapour = self._supply.liquid.enthalpy(pressure, drops.temperature) + drops.latent_heat
            evaporation, brought = drops.evaporation.sum(axis=0), (drops.evaporation * vapour).sum(axis=0)
        to_walls = 0 * heating
        if moisture:
            moisture.solve(evaporation)
            to_walls = (own := moisture.heating(brought)) * moisture.on_wall
            heating += own - to_walls
        self._given = step.last.heat_given + carrier.duration * heating
        self._latent = step.last.latent_heat + carrier.duration * to_walls
        now.dilution, now.sources[self] = self._dilution(), self._sources(step, now, temperature)
        return 0.0

    def _entering_moisture(self, step: StepContext, now: Iterate) -> Moisture:
        if not (inflow := now.gas.inflows.get("inlet")):
            return Moisture(0.0, 0.0, 0.0)
        ratio = self.problem.flow_network.entering_ratio(step.time, now.gas.pressure)
        return self._supply.humid.moisture(now.gas.pressure, inflow.carried.temperature, ratio)

    def _surroundings(self, pressure: float, temperature: np.ndarray) -> Surroundings:
        gas, humid = self.problem.gas, self._supply.humid
        density = self._carrier.density * (1 + (self._moisture.ratio if self._moisture else 0.0))
        transport = gas.viscosity(pressure, temperature), gas.conductivity(pressure, temperature)
        specific_heat = gas.state(pressure, temperature).specific_heat
        return Surroundings(density, *transport, specific_heat, humid.diffusivity(pressure, temperature))

    def _dilution(self) -> Dilution:
        water, (vapour, liquid) = self._supply.humid.water, np.zeros((2, self._volumes.size))
        if self._moisture:
            vapour += self._moisture.state.vapour * water.gas_constant
            liquid += self._moisture.state.fog / water.liquid.density
        if self._drops:
            liquid += self._drops.loading.sum(axis=0) / self._supply.liquid.density
        return Dilution(vapour, liquid)

    def _sources(self, step: StepContext, now: Iterate, temperature: np.ndarray) -> Sources:
        carrier, drops, moisture, water = self._carrier, self._drops, self._moisture, self._supply.humid.water
        force, (drag, inertia, film, capacity, spreading) = (
            np.zeros((2, len(temperature))),
            np.zeros((5, len(temperature))),
        )
        if drops:
            force, (drag, inertia), (film, capacity) = drops.force.copy(), drops.to_velocity, drops.to_temperature
            spreading = drops.dispersed
        if moisture:
            force[1] -= self.problem.case.run.gravity * carrier.mass * moisture.ratio
            saturating = self._supply.humid.saturation_slope(temperature, moisture.saturated)
            rising = np.where(moisture.state.fog > 0, saturating, drops.vapour_by_temperature if drops else 0.0)
            latent = water.vapour_enthalpy(temperature) - water.liquid.enthalpy(now.gas.pressure, temperature)
            own = moisture.state.vapour * water.specific_heat + moisture.state.fog * water.liquid.specific_heat
            own = carrier.mass * (own + latent * rising)
            film, capacity = film + own / carrier.duration, capacity + own
            spreading = spreading + own * (moisture.diffusivity + carrier.eddy_diffusivity)
        # The gas's Jacobian carries that capacity from node to node, but does not know that a port brings it afresh.
        film = film + capacity / carrier.mass * (carrier.entering + carrier.returning)
        # The gas's time formula weights the newest heat by this much.
        weight = step.rate * carrier.duration
        self._film, self._capacity = weight * film, capacity.sum()
        heating = step.rate * self._given + step.past.heat_received
        nodal = np.array([heating, *force, drag, inertia, weight * capacity, weight * _SPREADING * spreading])
        heating, *forces, drag, inertia, capacity, spreading = self._volumes.at_points(nodal / carrier.mass)
        density = now.gas.mass / step.moved.gas.geometry.dx
        return Sources(
            force=density * np.array(forces),
            heating=density * heating,
            wall_heating=step.rate * self._latent + step.past.latent_heat,
            drag=density * drag,
            carried_mass=inertia,
            heat_transfer=self._film / carrier.mass,
            carried_capacity=capacity,
            conductivity=density * spreading,
            temperatures=self._temperatures,
        )

    def _temperatures(self, step: StepContext, now: Iterate) -> list[float]:
        """How far the water may take the gas. It holds the gas back from its isentrope, and draws it toward the drops.

        Fine drops follow the gas's errors. So they count only as far as their supply, their own past or evaporation
        can explain their temperature, and those count only where the gas was within its bounds.
        """
        last, (low, high), supply = step.last, step.last.bounds, self._supply
        if not self._drops or not (reached := self._drops.temperature[self._drops.loading > _FAINT]).size:
            return [low, high]
        gas = last.temperature[: self._volumes.size]
        within = (gas >= low) & (gas <= high)
        earlier = last.drop_temperature[within & (last.drop_mass > _FAINT * last.node_mass)]
        possible = [earlier.min(initial=low), earlier.max(initial=high)]
        if self._drops.sprayed.any() or self._drops.mist.any():
            possible.append(supply.temperature)
        if supply.evaporates:
            states = [(gas[within], (last.vapour / last.node_mass)[within])] if within.any() else []
            if (inflow := now.gas.inflows.get("inlet")) and inflow.mass > 0:
                states.append((inflow.carried.temperature, self._entering.vapour))
            specific_heat = float(np.min(now.gas.state.specific_heat))
            possible += [supply.humid.lowest_wet_bulb(now.gas.pressure, *state, specific_heat) for state in states]
        return [low, high, *np.clip((reached.min(), reached.max()), min(possible), max(possible))]

    def _unanswered(self, now: Iterate) -> np.ndarray:
        """W that the gas has lost at each node by its last correction, which the water has not yet taken up."""
        change, mass = (now.gas.temperature - self._seen.temperature)[: self._volumes.size], self._carrier.mass
        local = self._film * change
        return (
            local + (np.sum(now.source_response * change) - local.sum()) * mass / mass.sum()
        )  # the rest was carried off

    def defect(self, step: StepContext, now: Iterate) -> float:
        """Node by node, since a Jacobian that is too stiff makes small corrections long before it has converged."""
        local = np.abs(self._film * (now.gas.temperature - self._seen.temperature)[: self._volumes.size])
        capacity = (now.gas.mass * now.gas.state.specific_heat).sum() + self._capacity
        return max(abs(self._unanswered(now).sum()), _LOCAL * local.sum()) / (step.rate * capacity)

    def stored(self, step: StepContext, now: Iterate) -> dict[str, Any]:
        """What is `_unanswered` is settled in the next step, so it does not add up."""
        assert now.dilution
        return {
            "node_mass": self._carrier.mass,
            "dry_passed": self._passed,
            "water_pressure": self._seen.pressure,
            "water_totals": step.last.water_totals + self._carrier.duration * self._rates(self._carrier),
            "dilution": np.array(now.dilution),
            "heat_given": self._given,
            "heat_received": self._given - self._unanswered(now) / step.rate,
            "latent_heat": self._latent,
            "latent_heat_flow": now.sources[self].wall_heating,
            **(self._moisture.stored() if self._moisture else {}),
            **(self._stored_drops(self._spray) if self._spray else {}),
        }

    def _stored_drops(self, drops: DropFields) -> dict[str, Any]:
        return drops.stored() if self._drops else drops.as_supplied(self._carrier.mass)

    def _rates(self, carrier: Carrier) -> np.ndarray:
        """Of the `_TOTALS`."""
        liquid, vapour, enthalpy = np.zeros((3, self._volumes.size))  # for each kg of dry gas
        rates, pressure, supply = dict.fromkeys(_TOTALS, 0.0), self._seen.pressure, self._supply

        def add(**terms: Values) -> None:
            for name, values in terms.items():
                rates[name] += float(np.sum(values))

        if moisture := self._moisture:
            vapour, liquid, enthalpy = moisture.state
            fresh, back = (
                np.multiply(self._entering, carrier.entering.sum()),
                np.multiply(moisture.mean, carrier.returning.sum()),
            )
            add(vapour_in=fresh[0], liquid_in=fresh[1], enthalpy_in=fresh[2] - moisture.drained_enthalpy.sum())
            add(vapour_out=-back[0], liquid_out=-back[1], enthalpy_out=-back[2], drained=moisture.condensate)
        if drops := self._drops:
            own, arriving = (
                drops.loading * supply.liquid.enthalpy(pressure, drops.temperature),
                drops.sprayed + drops.mist,
            )
            liquid, enthalpy = liquid + drops.loading.sum(axis=0), enthalpy + own.sum(axis=0)
            add(heat_to_drops=drops.heating, liquid_in=arriving, drained=drops.draining * drops.loading)
            add(enthalpy_in=arriving * supply.liquid.enthalpy(pressure, supply.temperature) - drops.draining * own)
            returned = drops.returned * supply.liquid.enthalpy(pressure, 0.0)
            add(liquid_out=-drops.returned, enthalpy_out=-returned - supply.liquid.specific_heat * drops.returned_heat)
        inlet, outlet, leak = np.minimum([carrier.inlet, carrier.outlet, carrier.leak], 0.0)
        add(liquid_in=inlet * liquid, vapour_in=inlet * vapour, enthalpy_in=(inlet + leak) * enthalpy)
        add(liquid_out=-outlet * liquid, vapour_out=-outlet * vapour, enthalpy_out=-outlet * enthalpy)
        add(leaked=-leak * (liquid + vapour))
        return np.array(list(rates.values()))

    def _liquid(self, level: TimeLevel | Combination) -> tuple[np.ndarray, np.ndarray]:
        """At each node the mass of the drops and the fog, and that times their temperature."""
        fog = np.maximum(level.moisture - level.vapour, 0.0) if self._moisture else 0 * level.node_mass
        mass, weighted = fog, fog * level.temperature[: len(fog)]
        if self._spray:
            mass, weighted = (
                mass + level.drop_mass.sum(axis=0),
                weighted + (level.drop_mass * level.drop_temperature).sum(axis=0),
            )
        return mass, weighted

    def sample(self, level: TimeLevel) -> WaterSample:
        mass, weighted = (float(each.sum()) for each in self._liquid(level))
        vapour = float(level.vapour.sum()) if self._moisture else 0.0
        return WaterSample(
            mass, vapour, weighted / mass if mass > 1e-9 * level.mass.sum() else None, *level.water_totals.tolist()
        )

    def liquid_fraction(self, level: TimeLevel) -> float:
        """The share of the volume that is liquid, around the average drop."""
        mass, share = (
            self._liquid(level)[0],
            level.dilution[1] * level.node_mass / self._volumes.gathered(level.gas_volume),
        )
        return float(mass @ share / (mass.sum() + 1e-300))

    def enthalpy(self, level: TimeLevel) -> float:
        """J of all the water."""
        total = level.moisture_enthalpy.sum() if self._moisture else 0.0
        if self._spray:
            total += np.vdot(
                level.drop_mass, self._supply.liquid.enthalpy(level.water_pressure, level.drop_temperature)
            )
        return float(total)

    def fields(self, level: Combination) -> dict[str, np.ndarray]:
        """Where there is no liquid, its temperature is the gas's."""
        (mass, weighted), state = self._liquid(level), (level.pressure, level.temperature[: self._volumes.size])
        density, trace = (
            Dilution(*level.dilution).density(self.problem.gas.density(*state), *state),
            1e-9 * level.node_mass,
        )
        vapour = (
            self._supply.humid.moisture(*state, level.moisture / level.node_mass).vapour if self._moisture else 0 * mass
        )
        return {
            "liquid_density": density * mass / level.node_mass,
            "drop_temperature": (weighted + trace * state[1]) / (mass + trace),
            "relative_humidity": self._supply.humid.relative_humidity(*state, vapour),
        }
