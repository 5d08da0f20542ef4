"""The energy equation of gas, solids and skeleton, as one system for the temperature."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from axifem.fem.discretisation.elements import CellGeometry, at_points
from axifem.fem.discretisation.finite_volumes import TO_POINTS
from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations import forms
from axifem.fem.equations.capturing import isentropic_warming, raised_conductivity, update_bounds
from axifem.fem.equations.equation import Equation, Iterate
from axifem.fem.equations.solids import Body, stored_in_solids
from axifem.fem.equations.terms import Transport
from axifem.fem.kernels.fusion import cellwise, pointwise
from axifem.fem.linear.systems import Block, PlainSystem, Solve, product
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import StepContext
from axifem.physics.gases.gas import Values


class Jacobian(NamedTuple):
    """Cell matrices, and their factors."""

    gas: np.ndarray
    solid: np.ndarray | None
    skeleton: np.ndarray | None
    exchange: np.ndarray | None  # between the gas and the skeleton
    solve: Solve


class GasCoefficients(NamedTuple):
    """Of the gas's energy equation in one step, for a small change of the temperature in the same flow."""

    heat_capacity: np.ndarray  # J/K at the quadrature points
    flux: np.ndarray  # of heat capacity
    conductivity: np.ndarray  # radial and axial
    exchange: Values  # W/m³/K, with the skeleton
    inflow: np.ndarray  # W/K at all nodes, through the ports
    warming: float  # 1/s: how fast the logarithm of the temperature rises along an isentrope
    rate: float  # the step's, on which the upwinding depends


class Energy(Equation):
    """Stores the `temperature` at all nodes, and its `bounds` and the `capturing` of `capturing.py`.

    At the quadrature points it stores the gas's `enthalpy` (J) and `mass_temperature` (kg K), and `stored_in_solids`.
    `heat_flows` (W) and their totals `heat` (J) are by surface, with the heat shed to the outside last.
    `wall_heat_flow` and `wall_heat` are the same from the gas at each node of the walls.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._space = problem.space
        self._system: Callable[..., PlainSystem] = lru_cache(maxsize=1)(self._build_system)
        self._transport: Transport | None = None

    def _build_system(self, kind: type[PlainSystem]) -> PlainSystem:
        problem, space = self.problem, self._space
        plain = [space.gas.nodes[:, : space.porous.start], *([space.solid.nodes] if problem.solids.computed else [])]
        blocks = [Block(np.hstack(plain), 1)]
        if problem.porous.medium:  # gas and skeleton, node by node
            pairs = np.stack([space.gas.nodes[:, space.porous], space.skeleton.nodes], axis=1)
            blocks.append(Block(pairs.reshape(18, -1), 2))
        return kind(blocks + problem.contacts.blocks, problem.held)

    def initial(self, moved: MovedMesh) -> dict[str, Any]:
        """The gas has the energy of a uniform state, whatever temperature the nodes on the walls have."""
        problem, initial, temperature = self.problem, self.problem.case.initial, self.problem.start_temperature
        mass = problem.initial_gas.density * moved.gas_volume
        return {
            "temperature": temperature,
            "enthalpy": mass * problem.initial_gas.enthalpy,
            "mass_temperature": mass * initial.temperature,
            "bounds": np.array([temperature.min(), temperature.max()]),
            "capturing": np.zeros(self._space.gas.cells.count),
            **dict.fromkeys(("heat_flows", "heat"), np.zeros(len(problem.walls.names) + 1)),
            **dict.fromkeys(("wall_heat_flow", "wall_heat"), np.zeros(len(problem.walls.nodes))),
            **stored_in_solids(*problem.solids.bodies(moved), temperature),
        }

    def stored(self, step: StepContext, now: Iterate) -> dict[str, Any]:
        gas, (flows, at_walls) = now.gas, self._heat_flows(now)
        self._solved = step, now
        bounds, capturing = update_bounds(self.problem, step, now)
        return {
            "temperature": gas.temperature,
            "enthalpy": gas.mass * gas.state.enthalpy,
            "mass_temperature": gas.mass * gas.point_temperature,
            "bounds": bounds,
            "capturing": capturing,
            "heat_flows": flows,
            "heat": (flows - step.past.heat) / step.rate,
            "wall_heat_flow": at_walls,
            "wall_heat": (at_walls - step.past.wall_heat) / step.rate,
            **stored_in_solids(self._solid, self._skeleton, gas.temperature),
        }

    def predict(self, step: StepContext, now: Iterate) -> None:
        problem, cubic = self.problem, step.extrapolated().temperature
        # With water a sweep damps rough errors slowly, and a cubic guess makes them grow.
        guess = step.extrapolated(2).temperature if problem.case.has_water else cubic
        now.temperature, now.temperature_by_pressure = guess, None
        if problem.turbulent:
            limits = _plausible_range(step)
            now.temperature = guess.clip(*limits)
            # Beside a valve's jet such wiggles are no error of the step. In free convection they show its plumes.
            cubic = cubic.clip(*limits) if problem.ports and problem.stroke else cubic
        self._predicted = at_points(cubic[self._space.gas.nodes])
        self._solid, self._skeleton = self.problem.solids.bodies(step.moved, step.travel_speed, step.rate)
        self._films, self._from_outside = self.problem.cooling.films(step.moved.travel, now.temperature)

    def correct(self, step: StepContext, now: Iterate) -> float:
        """For the present flow and p0. `Pressure` then moves the temperature with p0, and judges both changes."""
        space, assembler, gas = self._space, step.moved.gas, now.gas
        if now.transport is not self._transport:
            self._stabilise(step, now)
        self._about = gas
        self._heat: tuple[np.ndarray, np.ndarray] | None = None
        from_ports, port_jacobian = self._inflow(now)
        self._gas_residual, self._solid_residual = self._of_gas(step, now) + from_ports, self._of_solids(step, now)
        self._gas_residual[: space.gas_size] -= now.source("wall_heating")
        if not self.factors:
            self._port_jacobian, self.factors = port_jacobian, self._factorise_step(step, now, port_jacobian)
        if now.temperature_by_pressure is None:
            heating = step.past.mass * gas.state.enthalpy_by_pressure / assembler.geometry.dx
            cells = assembler.vector(
                forms.source, heating=now.piston_work.heating_by_pressure + heating, upwind=self._upwind
            )
            self._load_by_pressure = space.sum_at_nodes(space.gas.nodes, cells)
            now.temperature_by_pressure = self.factors.solve(self._load_by_pressure)
        now.temperature = gas.temperature - self.factors.solve(self._gas_residual + self._solid_residual)
        return 0.0

    def coefficients(self) -> GasCoefficients:
        """Of the step that was solved last."""
        step, now = self._solved
        gas, specific_heat = now.gas, now.gas.state.specific_heat
        warming = np.log(isentropic_warming(gas, step.last.pressure)) / (step.time - step.last.time)
        carried = gas.mass * specific_heat, specific_heat * now.flux.value
        exchanged = now.transport.exchange, self._inflow(now)[1]
        return GasCoefficients(*carried, self._conductivity, *exchanged, warming, step.rate)

    def error_estimate(self, step: StepContext, now: Iterate) -> float:
        return now.gas.distance(self._predicted)

    def defect(self, step: StepContext, now: Iterate) -> float:
        """The first law of the gas as a whole."""
        gas, past = now.gas, step.past
        energy = np.vdot(gas.mass, gas.state.enthalpy) - gas.pressure * step.moved.volume
        stored = step.rate * (energy - now.piston_work.total(gas.pressure))
        stored += (past.enthalpy - past.pressure_volume).sum() - past.work
        gained = sum(each.mass * each.carried.enthalpy for each in gas.inflows.values())
        capacity = (gas.mass * gas.state.specific_heat).sum()
        if now.sources:
            added = now.source("heating") + now.source("mass") * gas.state.enthalpy
            gained += np.vdot(added, step.moved.gas.geometry.dx) + np.sum(now.source("wall_heating"))
            gained -= np.sum(now.source_response * (gas.temperature - self._about.temperature)[: self._space.gas_size])
        return float(abs(stored + self._heat_flows(now)[0][:-1].sum() - gained) / step.rate / capacity)

    def _source_jacobian(self, step: StepContext, now: Iterate) -> np.ndarray:
        """Cell matrices. The sources' heating comes from the nodes by `TO_POINTS`, and so does its response."""
        space, assembler, upwind, spreading = self._space, step.moved.gas, self._upwind, now.source("conductivity")
        transfer = np.broadcast_to(now.source("heat_transfer"), space.gas_size)[space.gas.nodes]
        heatings = transfer[:, None] * TO_POINTS.T[..., None] * now.gas.state.density
        matrices = np.stack([assembler.vector(forms.source, heating=each, upwind=upwind) for each in heatings], axis=1)
        terms = {"radial_diffusion": spreading, "axial_diffusion": spreading, "upwind": upwind, "capacity": 0.0}
        matrices += assembler.matrix(forms.transport, flux=now.source("carried_capacity") * now.flux.value, **terms)
        now.source_response = space.sum_at_nodes(space.gas.nodes, matrices.sum(axis=0))[: space.gas_size]
        return matrices

    def _stabilise(self, step: StepContext, now: Iterate) -> None:
        """Sets the upwinding and the conductivity. They stay fixed while the transport properties do."""
        geometry, gas, flux = step.moved.gas.geometry, now.gas.state, now.flux.value
        self._transport = now.transport
        conductivity, capacity = now.transport.conductivity, self._capacity(step, now)
        self._upwind = geometry.upwind(*_per_capacity(gas.density, gas.specific_heat, flux, conductivity, capacity))
        self._conductivity = raised_conductivity(geometry, conductivity, gas.specific_heat * flux, step.last.capturing)

    def _capacity(self, step: StepContext, now: Iterate) -> np.ndarray:
        """W/m³/K."""
        capacity = -step.past.mass * now.gas.state.specific_heat / step.moved.gas.geometry.dx
        capacity[:, self._space.porous] += now.transport.exchange
        return capacity

    def _of_gas(self, step: StepContext, now: Iterate) -> np.ndarray:
        space, geometry, gas, enthalpy = self._space, step.moved.gas.geometry, now.gas, now.gas.state.enthalpy
        value, gradient = geometry.interpolate(gas.temperature[space.gas.nodes])
        heating = now.piston_work.heating(gas.pressure) + now.source("heating")
        heating -= _continuity_remainder(geometry, enthalpy, now.flux.imbalance)
        if (leak := gas.inflows.get("leak")) and leak.mass > 0:
            heating += leak.mass * gas.mass / gas.mass.sum() * (leak.carried.enthalpy - enthalpy) / geometry.dx
        if self._skeleton:
            skeleton = at_points(gas.temperature[space.skeleton.nodes])
            self._exchanged = now.transport.exchange * (value[:, space.porous] - skeleton)  # W/m³
            heating[:, space.porous] -= self._exchanged
        cells = step.moved.gas.vector(
            forms.energy,
            storage=(step.past.enthalpy - step.past.mass * enthalpy) / geometry.dx,
            heat_capacity_flux=gas.state.specific_heat * now.flux.value,
            temperature_gradient=gradient,
            conductivity=self._conductivity,
            heating=heating,
            upwind=self._upwind,
        )
        return space.sum_at_nodes(space.gas.nodes, cells)

    def _inflow(self, now: Iterate) -> tuple[np.ndarray, np.ndarray]:
        """Gas that enters brings its enthalpy as a flux. Residual and derivative at each node."""
        gas, (residual, jacobian) = now.gas, np.zeros((2, self._space.size))
        for name, port in self.problem.ports.items():
            if (inflow := gas.inflows[name]).mass > 0:
                inside = self.problem.gas.state(gas.pressure, gas.temperature[port.nodes])
                residual[port.nodes] += inflow.mass * port.share * (inside.enthalpy - inflow.carried.enthalpy)
                jacobian[port.nodes] += inflow.mass * port.share * inside.specific_heat
        return residual, jacobian

    def _of_solids(self, step: StepContext, now: Iterate) -> np.ndarray:
        temperature, past = now.gas.temperature, step.past
        residual = self._films * temperature - self._from_outside
        if self._solid:
            cells = self._solid.residual(temperature, past.solid_capacity, past.solid_heat, 0.0)
            residual += self._space.sum_at_nodes(self._solid.group.nodes, cells)
        if self._skeleton:
            cells = self._skeleton.residual(temperature, past.skeleton_capacity, past.skeleton_heat, self._exchanged)
            residual += self._space.sum_at_nodes(self._skeleton.group.nodes, cells)
        return residual + self.problem.contacts.residual(temperature, now.gas.pressure, step.piston_speed)

    def _factorise_step(self, step: StepContext, now: Iterate, ports: np.ndarray) -> Jacobian:
        gas = step.moved.gas.matrix(
            forms.transport,
            capacity=self._capacity(step, now),
            flux=now.gas.state.specific_heat * now.flux.value,
            radial_diffusion=self._conductivity[0],
            axial_diffusion=self._conductivity[1],
            upwind=self._upwind,
        )
        if now.sources:
            gas += self._source_jacobian(step, now)
        bodies = (self._solid, -step.past.solid_capacity), (self._skeleton, -step.past.skeleton_capacity)
        return self.factorise(gas, *bodies, now.transport.exchange, ports + self._films)

    def factorise(
        self,
        gas: np.ndarray,
        solid: tuple[Body | None, Values],
        skeleton: tuple[Body | None, Values],
        exchange: Values,
        diagonal: np.ndarray,
    ) -> Jacobian:
        """From the gas's cell matrices, and each body with its capacity. That and the `diagonal` are in W/K."""
        porous, of_solid, of_skeleton, coupling = self._space.porous, None, None, None
        matrices = [gas[..., : porous.start]]
        if body := solid[0]:
            matrices = [np.concatenate([matrices[0], of_solid := body.jacobian(solid[1])], axis=-1)]
        if body := skeleton[0]:
            of_skeleton = body.jacobian(skeleton[1] + exchange * body.assembler.geometry.dx)
            coupling = body.assembler.matrix(forms.reaction, coefficient=exchange)
            matrices.append(pairs := np.empty((18, 18, coupling.shape[-1])))
            pairs[0::2, 0::2], pairs[1::2, 1::2] = gas[..., porous], of_skeleton
            pairs[0::2, 1::2] = pairs[1::2, 0::2] = -coupling
        solve = self._system(self.problem.linear_system).factorise(matrices + self.problem.contacts.matrices, diagonal)
        return Jacobian(gas, of_solid, of_skeleton, coupling, solve)

    def _heat_flows(self, now: Iterate) -> tuple[np.ndarray, np.ndarray]:
        """`heat_flows` and `wall_heat_flow`, from the last correction's linearisation.

        The flux through a boundary is the residual of the equations of its nodes: the consistent flux of the weak form.
        """
        if self._heat:
            return self._heat
        problem, space, walls, jacobian = self.problem, self._space, self.problem.walls, self.factors
        change, rise = now.gas.temperature - self._about.temperature, now.gas.pressure - self._about.pressure

        def response(matrices: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            return space.sum_at_nodes(rows, product(matrices, change[columns]))

        gas = self._gas_residual + self._port_jacobian * change - self._load_by_pressure * rise
        gas += response(jacobian.gas, space.gas.nodes, space.gas.nodes)
        solids, exchanged = self._solid_residual.copy(), np.zeros(len(walls.names))
        if self._skeleton:
            pores, skeleton = space.gas.nodes[:, space.porous], space.skeleton.nodes
            gas -= response(jacobian.exchange, pores, skeleton)
            solids += response(jacobian.skeleton, skeleton, skeleton) - response(jacobian.exchange, skeleton, pores)
            by_cell = (self._exchanged * self._skeleton.assembler.geometry.dx).sum(axis=0)
            by_cell += np.einsum("ije,je->e", jacobian.exchange, change[pores] - change[skeleton])
            exchanged = problem.solids.pore_surfaces @ by_cell
        if self._solid and problem.held.any():
            solids += response(jacobian.solid, space.solid.nodes, space.solid.nodes)
        shed = self._films @ now.gas.temperature - self._from_outside.sum() - (gas + solids)[problem.held].sum()
        at_walls = np.zeros(len(walls.nodes)) if walls.adiabatic else -gas[walls.nodes]
        self._heat = np.append(exchanged + walls.shares @ at_walls, shed), at_walls
        return self._heat


def _plausible_range(step: StepContext) -> tuple[float, float]:
    """For a first guess. Extrapolation magnifies one node's wiggle, perhaps beyond the gas's range."""
    last, warming = step.last.temperature, max(step.extrapolated().pressure / step.last.pressure, 0.1) ** 0.4
    margin = 0.1 * np.ptp(last)
    return last.min() * min(warming, 1.0) - margin, last.max() * max(warming, 1.0) + margin


@pointwise
def _per_capacity(density: Values, specific_heat: Values, flux: Values, conductivity: Values, capacity: Values) -> Any:
    """The velocity, the diffusivity and the rate that upwinding goes by."""
    inverse = 1 / (density * specific_heat)
    return flux * specific_heat * inverse, conductivity * inverse, capacity * inverse


@cellwise
def _continuity_remainder(geometry: CellGeometry, enthalpy: np.ndarray, imbalance: np.ndarray) -> np.ndarray:
    """Continuity holds only for linear test functions. Its remainder carries enthalpy that each cell must get back."""
    return geometry.cell_mean((enthalpy - enthalpy.sum(axis=0) / len(enthalpy)) * imbalance)
