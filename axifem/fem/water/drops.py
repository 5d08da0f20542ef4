"""Each size class of drops as fields: its mass, its number, its velocity and its temperature.

Arrays are (classes, nodes). A class has one velocity at each place, and leaves where it reaches a wall. So drops of one
class cannot pass through one another, and a nozzle's drops have classes apart from a mist's.
"""

from typing import Any, NamedTuple

import numpy as np

from axifem.fem.equations.equation import Iterate
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import StepContext
from axifem.fem.water.moisture import MoistureField
from axifem.fem.water.nozzle import injection
from axifem.fem.water.transport import Balances, Carrier, NodeVolumes
from axifem.physics.gases.gas import Values
from axifem.physics.water.drops import Surroundings, Transfer, spalding_logarithm, transfer
from axifem.physics.water.supply import WaterSupply

_TRACE = 1e-12  # kg for each kg of gas. It gives an empty node a temperature and a velocity
_FAINT = 1e-6  # the same. A smaller loading is carried by plain upwinding
_HEAPED = 3.0  # the same, for a dense cloud
_VANISHED = 1e-3  # of a drop's first mass. Smaller drops are no longer counted
_MOST_PASSES, _SETTLED = 6, 0.03  # over mass and velocity, until the velocity changes by less than this share


class Response(NamedTuple):
    """How the drops answer a change of the gas's temperature or velocity at a node, for the gas's Jacobians."""

    at_node: Values  # W/K, or kg/s
    carried: Values  # J/K, or kg, of the drops that follow the gas so closely that they are carried along with it


class DropFields:
    """Stores `drop_mass` (kg), `drop_temperature`, `drop_velocity` and the rates `drop_heating` and `drop_shrinking`.

    `drop_count` is their number, as the mass that they would have at their first size.
    After a sweep `loading` is in kg for each kg of dry gas, `evaporation` in kg/s, and `heating` in W.
    """

    def __init__(self, problem: Problem, supply: WaterSupply, volumes: NodeVolumes) -> None:
        self._problem, self._supply, self._volumes, self._liquid = problem, supply, volumes, supply.liquid
        sets = 2 if supply.nozzle and supply.loading else 1
        others = (sets - 1) * len(supply.shares)
        self._of_mist = np.pad(supply.loading * supply.shares, (others, 0))[:, None]
        self._of_spray = np.pad(supply.shares, (0, others))[:, None]
        self._first_sizes = np.tile(supply.diameters, sets)[:, None]
        self._system = volumes.system

    def initial(self, gas_mass: np.ndarray) -> dict[str, Any]:
        if nozzle := self._supply.nozzle:
            injection(nozzle, self._volumes, 1.0)  # which refuses a chamber that has no place for it
        return self.as_supplied(gas_mass)

    def as_supplied(self, gas_mass: np.ndarray) -> dict[str, Any]:
        """The stored state of a chamber that holds just the mist, if there is one."""
        mass = self._of_mist * gas_mass
        return {
            **dict.fromkeys(("drop_mass", "drop_count"), mass),
            **dict.fromkeys(("drop_heating", "drop_shrinking"), 0 * mass),
            "drop_temperature": np.full_like(mass, self._supply.temperature),
            "drop_velocity": np.zeros((2, *mass.shape)),
        }

    def stored(self) -> dict[str, Any]:
        return {
            "drop_mass": self.loading * self._carrier.mass,
            "drop_count": np.minimum(self._count, self.loading / _VANISHED) * self._carrier.mass,
            "drop_heating": self._last_heating,
            "drop_shrinking": self._shrinking,
            "drop_temperature": self.temperature,
            "drop_velocity": self.velocity,
        }

    def are_present(self, step: StepContext) -> bool:
        """Between two sprays the drops drain until less than a `_TRACE` is left. That is as good as round-off."""
        supply, last = self._supply, step.last
        arrive = supply.loading or supply.nozzle_flow((step.time + last.time) / 2)
        return bool(arrive or last.drop_mass.sum() > _TRACE * last.node_mass.sum())

    def predict(self, step: StepContext) -> None:
        supply, last = self._supply, step.last
        self._last, self._is_first, self._gas_velocity = last, len(step.history) == 1, last.velocity[:, None]
        self.loading, self._count = last.drop_mass / last.node_mass, last.drop_count / last.node_mass
        self.temperature, self.velocity = last.drop_temperature, last.drop_velocity
        self._shrinking, (self._slipping, self.sprayed) = last.drop_shrinking, np.zeros((2, *self.loading.shape))
        self._spray_velocity = np.zeros((2, 1, 1))
        if supply.nozzle and supply.nozzle_flow((step.time + last.time) / 2):
            shares, velocity = injection(supply.nozzle, self._volumes, self._problem.case.run.resolution)
            self.sprayed, self._spray_velocity = supply.nozzle.flow * self._of_spray * shares, velocity[:, None]
            if not (last.time and supply.nozzle_flow(last.time - 1e-3 * (step.time - last.time))):
                # Empty nodes do not know the way of a spray that has only just started.
                self.velocity = np.where(self._of_spray > 0, self._spray_velocity, self.velocity)

    def move(self, carrier: Carrier, now: Iterate, around: Surroundings) -> None:
        """Mass and velocity, each of which carries the other."""
        self._carrier, gas, last = carrier, now.velocity[:, None], self._last
        self.mist = carrier.entering * self._of_mist
        self.returned = self._returning(last.drop_mass)
        arriving = self.mist + self.returned
        self._kept = (last.drop_mass + _TRACE * carrier.mass) / carrier.duration
        weight = self._problem.case.run.gravity * (1 - around.density / self._liquid.density)
        for _ in range(_MOST_PASSES):
            per_mass = self._transfer_at(self.velocity - self._gas_velocity, around).drag
            following = per_mass / (per_mass + 1 / carrier.duration + self._slipping)
            guess, self._gas_velocity = self.velocity + following * (gas - self._gas_velocity), gas
            self._set_flows(guess - gas, following, now)
            if self._supply.evaporates:  # halfway through that. `_shrink` finds the exact loading
                self.loading = self._balances(self._shrinking / 2).estimate(
                    self._supplied(last.drop_mass), self.loading, _FAINT
                )
                self._count = self._balances().estimate(self._supplied(last.drop_count), self._count, _FAINT)
            else:
                self.loading = self._count = self._balances().solve(self._supplied(last.drop_mass))
            self._mass = (self.loading + _TRACE) * carrier.mass
            drag = self._mass * per_mass
            load = self._kept * last.drop_velocity + self.sprayed * self._spray_velocity + (arriving + drag) * gas
            load[1] -= self._mass * weight
            balances = self._system.mixing(*self._mass_flows(), self._kept + self.sprayed + arriving + drag)
            speed = self._problem.typical_speed
            self.velocity = np.array(
                [
                    balances.estimate(each + self._second_order(old), old, speed)
                    for each, old in zip(load, guess, strict=True)
                ]
            )
            change, size = (np.vdot(self._mass, np.hypot(*each)) for each in (self.velocity - guess, self.velocity))
            if change <= _SETTLED * (size + speed * self._mass.sum()):
                break
        slip = self.velocity - gas
        self._transfer, self.force = self._transfer_at(slip, around), (drag * slip).sum(axis=1)
        self.to_velocity = self._response(drag * (1 - following), self._mass * following**2)

    def _response(self, at_node: np.ndarray, carried: np.ndarray) -> Response:
        """The gas's elements cannot carry a narrow heap of drops stably, so there all of it is put at the node."""
        heaped = 1 - 1 / (1 + (self.loading.sum(axis=0) / _HEAPED) ** 2)
        flushing = self._system.summed(*self._flows) / self._carrier.mass
        return Response((at_node + heaped * carried * flushing).sum(axis=0), (1 - heaped) * carried.sum(axis=0))

    def _transfer_at(self, slip: np.ndarray, around: Surroundings) -> Transfer:
        shrunk = np.maximum((self.loading + _TRACE) / (self._count + _TRACE), _VANISHED)
        return transfer(self._first_sizes * np.cbrt(shrunk), np.hypot(*slip), self._liquid.density, around)

    def _set_flows(self, slip: np.ndarray, following: np.ndarray, now: Iterate) -> None:
        """What leaves each node for each kg/kg of loading: along its links, and to a wall.

        As far as the drops are `following` the gas they take its balanced flows, and for the rest their own velocity.
        """
        carrier, volumes = self._carrier, self._volumes
        flux = carrier.density * (slip + (1 - following) * carrier.velocity[:, None])
        first, second = (
            (flux[..., ends] * volumes.areas[:, None]).sum(axis=0) + following[:, ends] * carrier.flows
            for ends in volumes.links
        )
        at_faces = 1 + volumes.change_to_face(self.loading) / (self._system.at_ends(self.loading) + _FAINT)
        self._advection = np.maximum([first, -second], 0.0) * at_faces.clip(0.0, 2.0)
        # Drops that cross the eddies quickly are dispersed less by them (Csanady 1963).
        crossing = (slip**2).sum(axis=0) / (now.eddies.energy / 1.5 + 1e-12)
        self._dispersion = carrier.eddy_diffusivity / np.sqrt(1 + crossing)
        self._flows = self._advection + volumes.conductances(carrier.density * self._dispersion)
        to_walls = (carrier.density * slip)[..., volumes.boundary] * volumes.boundary_areas[:, None]
        to_walls, nodes = np.maximum(to_walls.sum(axis=0), 0.0), volumes.boundary.ravel()
        self.draining = np.array([np.bincount(nodes, each.ravel(), volumes.size) for each in to_walls])
        past_the_gas = np.maximum([first - carrier.flows, carrier.flows - second], 0.0)
        self._slipping = (self._system.summed(*past_the_gas) + self.draining) / carrier.mass  # 1/s

    def _returning(self, amount: np.ndarray) -> np.ndarray:
        """The rate at which it comes back through the outlet."""
        return amount.sum(axis=1, keepdims=True) / self._last.node_mass.sum() * self._carrier.returning

    def _balances(self, loss: Values = 0.0) -> Balances:
        """Of an amount in each kg of gas, which the drops carry and lose at the rate `loss` in 1/s."""
        carrier, (forward, backward) = self._carrier, self._flows
        diagonal = carrier.mass * (1 / carrier.duration + loss) + carrier.leaving + self.draining
        return self._system.conserving(forward, backward, diagonal)

    def _supplied(self, before: np.ndarray) -> np.ndarray:
        """The load of those balances: kg/s from the last step, the nozzle and the ports."""
        return before / self._carrier.duration + self.sprayed + self.mist + self._returning(before)

    def _mass_flows(self) -> tuple[np.ndarray, np.ndarray]:
        forward, backward = self._flows * self._system.at_ends(self.loading)
        return forward, backward

    def _second_order(self, values: np.ndarray) -> np.ndarray:
        """What each node gains as the drops carry these values from the links' middles, and not from their ends."""
        forward, backward = self._advection * self._system.at_ends(self.loading) * self._volumes.change_to_face(values)
        return self._system.summed(backward - forward, forward - backward)

    def exchange(self, pressure: float, gas: np.ndarray, moisture: MoistureField | None) -> None:
        """Heat with gas of that temperature, and vapour with the `moisture`."""
        capacity, carrier, supply = self._liquid.specific_heat, self._carrier, self._supply
        # Heat follows the trapezoidal rule where the step resolves it, and Euler's implicit one where it is stiff.
        flushing = (self._system.summed(*self._flows) + self.draining) / carrier.mass
        explicit = (not self._is_first) / (2 + carrier.duration * (self._transfer.heat / capacity + flushing))
        film, earlier = self._mass * self._transfer.heat, explicit * self._last.drop_heating
        implicit, arriving = (1 - explicit) * film, self.sprayed + self.mist
        load = capacity * (self._kept * self._last.drop_temperature + arriving * supply.temperature) + earlier
        self.returned_heat = self._returning(self._last.drop_mass * self._last.drop_temperature)  # kg K/s
        load, arriving = load + implicit * gas + capacity * self.returned_heat, arriving + self.returned
        inertia = capacity * self._mass * (1 / carrier.duration + self._slipping)
        self.evaporation, self.latent_heat, following = 0 * film, 0.0, implicit / (implicit + inertia)
        self.vapour_by_temperature: Values = 0.0
        if supply.evaporates:
            assert moisture
            following = self._evaporate(pressure, moisture, load, implicit, inertia)
        balances = self._system.mixing(*self._mass_flows(), self._kept + arriving + implicit / capacity)
        self.temperature = balances.solve((load - self.latent_heat * self.evaporation) / capacity)
        self._last_heating = film * (gas - self.temperature)
        self.heating = earlier + (1 - explicit) * self._last_heating
        carried = capacity * self._mass * following**2
        self.to_temperature = self._response(inertia * following, carried)
        self.dispersed = (carried * self._dispersion).sum(axis=0)  # J/K m²/s

    def _evaporate(
        self, pressure: float, moisture: MoistureField, load: np.ndarray, film: np.ndarray, inertia: np.ndarray
    ) -> np.ndarray:
        """Returns how far the drops' temperatures follow the gas's.

        A fine mist saturates its gas in far less than a step. So those temperatures are eliminated node by node, and
        the vapour is solved for with the evaporation inside its equation.
        """
        humid, capacity, system = self._supply.humid, self._liquid.specific_heat, self._system
        (forward, backward), (first, second) = self._mass_flows(), system.at_ends(self.temperature)
        supplied = self._kept + self.sprayed + self.mist + self.returned + system.summed(backward, forward)  # kg/s
        load = load + capacity * system.summed(backward * second, forward * first)
        vapour, conductance = np.minimum(moisture.ratio, moisture.saturated), self._mass * self._transfer.vapour
        own, temperature = capacity * supplied + film, self.temperature
        for _ in range(3):  # Newton's method. Its steps are limited, since saturation rises steeply toward boiling
            latent = humid.water.vapour_enthalpy(temperature) - self._liquid.enthalpy(pressure, temperature)
            surface = humid.ratio(pressure, temperature)
            rate = conductance * spalding_logarithm(surface, vapour)
            slope = conductance * humid.saturation_slope(temperature, surface) / (1 + surface)
            change = (load - own * temperature - latent * rate) / (own + latent * slope)
            temperature = temperature + np.minimum(change, 10.0)
        conductance = conductance / (1 + vapour)
        rate, by_vapour = rate + slope * change, conductance * own / (own + latent * slope)
        sink = by_vapour.sum(axis=0)
        ratio = np.minimum(moisture.estimate(rate.sum(axis=0) + sink * vapour, sink), moisture.saturated)
        self._shrink(rate - by_vapour * (ratio - vapour), supplied)
        self.latent_heat, cooled = latent, inertia + film + latent * slope
        holding = self._carrier.mass / self._carrier.duration + (conductance * (inertia + film) / cooled).sum(axis=0)
        self.vapour_by_temperature = (slope * film / cooled).sum(axis=0) / holding
        return (film + latent * conductance * self.vapour_by_temperature) / cooled

    def _shrink(self, rate: np.ndarray, supplied: np.ndarray) -> None:
        """By about `rate` kg/s. As a sink in proportion to what is left, that cannot take more than there is."""
        losing, gain = rate.clip(0.0, (1 - _VANISHED) * supplied), np.maximum(-rate, 0.0)
        halfway = np.maximum(supplied - self._mass * self._shrinking / 2, _VANISHED * supplied)
        loss, self._shrinking = losing * halfway / (self._mass * (supplied - losing)), losing / self._mass
        self.loading = self._balances(loss).solve(self._supplied(self._last.drop_mass) + gain)
        self.evaporation = loss * self.loading * self._carrier.mass - gain
