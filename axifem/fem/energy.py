"""The energy equation of gas, solids and skeleton as one system, at one instant."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from axifem.fem import forms
from axifem.fem.capturing import raised_conductivity
from axifem.fem.elements import at_points
from axifem.fem.flow import MassFlux
from axifem.fem.problem import Problem
from axifem.fem.solids import Body
from axifem.fem.state import Instant
from axifem.physics.gas import GasState
from axifem.physics.plumbing import Inflow


class Jacobian(NamedTuple):
    """The cell matrices behind the present factors."""

    gas: np.ndarray
    solid: np.ndarray | None
    skeleton: np.ndarray | None
    exchange: np.ndarray | None
    ports: np.ndarray  # W/K at each node
    films: np.ndarray


def factorise(problem: Problem, jacobian: Jacobian) -> None:
    porous = problem.space.porous
    plain = jacobian.gas[: porous.start]
    matrices = [plain if jacobian.solid is None else np.concatenate([plain, jacobian.solid])]
    if jacobian.exchange is not None:
        pairs = np.empty((len(jacobian.exchange), 18, 18))
        pairs[:, 0::2, 0::2], pairs[:, 1::2, 1::2] = jacobian.gas[porous], jacobian.skeleton
        pairs[:, 0::2, 1::2] = pairs[:, 1::2, 0::2] = -jacobian.exchange
        matrices.append(pairs)
    problem.energy_system.factorise(matrices, jacobian.ports + jacobian.films)


class Energy:
    """Temperature through the sweeps of one time step. Conductivity, exchange and upwinding are the predictor's."""

    def __init__(self, problem: Problem, instant: Instant, temperature: np.ndarray, jacobian: Jacobian | None) -> None:
        self._problem, self._instant, self._space = problem, instant, problem.space
        self.temperature, self.jacobian = temperature, jacobian
        frame = instant.frame
        self.solid = problem.solid_body(frame, instant.travel_speed, instant.rate)
        self.skeleton = problem.skeleton_body(frame, instant.travel_speed, instant.rate)
        self._films, self._outside = problem.cooling.films(frame.travel, temperature)
        self._added_heat = problem.added_heat(instant.time, frame.gas)
        self._upwind: np.ndarray | None = None
        self.conductivity: np.ndarray | float = 0.0
        self.exchange: np.ndarray | float = 0.0  # W/m³/K between gas and skeleton, in the porous cells
        self.by_pressure: np.ndarray | None = None  # how the temperatures answer a change of p0

    def sweep(
        self,
        pressure: float,
        gas: GasState,
        flux: MassFlux,
        accumulation: np.ndarray,
        inflows: Mapping[str, Inflow],
        refresh: bool,
    ) -> None:
        """One correction toward the solution for this flow and this p0."""
        assembler, past, space = self._instant.frame.gas, self._instant.past, self._space
        shape, nodes = assembler.shape, space.gas.nodes
        value, gradient = shape.interpolate(self.temperature[nodes])
        heat_capacity_flux = gas.specific_heat * flux.value
        capacity = self._with_exchange(-past.gas[2] * gas.specific_heat / shape.dx)
        if self._upwind is None:
            stored = gas.density * gas.specific_heat
            self._upwind = shape.upwind(flux.value / gas.density, self.conductivity / stored, capacity / stored)
            self._conductivities = raised_conductivity(
                shape, self.conductivity, heat_capacity_flux, self._instant.last.capturing
            )
        heating = self._instant.compression_heating(pressure) + self._added_heat
        # Continuity holds only for linear test functions. Its remainder carries enthalpy that each cell must get back.
        remainder = (gas.enthalpy - gas.enthalpy.mean(axis=0)) * (accumulation + flux.divergence)
        heating -= shape.cell_mean(remainder)
        if (leak := inflows.get("leak")) and leak.mass > 0:
            mass = gas.density * self._instant.frame.gas_volume
            heating += leak.mass * mass / mass.sum() * (leak.carried.enthalpy - gas.enthalpy) / shape.dx
        self._exchange_heating = self.exchange * (
            value[:, space.porous] - at_points(self.temperature[space.skeleton.nodes])
        )
        heating[:, space.porous] -= self._exchange_heating
        cells = assembler.vector(
            forms.energy,
            storage=(past.gas[3] - past.gas[2] * gas.enthalpy) / shape.dx,
            heat_capacity_flux=heat_capacity_flux,
            temperature_gradient=gradient,
            conductivity=self._conductivities,
            heating=heating,
            upwind=self._upwind,
        )
        port_residual, port_jacobian = self._inflow(pressure, inflows)
        self._gas_residual = space.gather(nodes, cells) + port_residual
        self._solid_residual = self._residual_of_solids(self._exchange_heating)
        self._linearised_at = self.temperature, pressure
        if refresh:
            matrix = assembler.matrix(
                forms.transport,
                capacity=capacity,
                flux=heat_capacity_flux,
                radial_diffusion=self._conductivities[0],
                axial_diffusion=self._conductivities[1],
                upwind=self._upwind,
            )
            self._refresh(matrix, port_jacobian)
        system = self._problem.energy_system
        if self.by_pressure is None:
            by_pressure = self._instant.heating_by_pressure + past.gas[2] * gas.enthalpy_by_pressure / shape.dx
            self._load = space.gather(nodes, assembler.vector(forms.source, heating=by_pressure, upwind=self._upwind))
            self.by_pressure = system.solve(self._load)
        self.temperature = self.temperature - system.solve(self._gas_residual + self._solid_residual)

    def _with_exchange(self, capacity: np.ndarray) -> np.ndarray:
        capacity[:, self._space.porous] += self.exchange
        return capacity

    def _inflow(self, pressure: float, inflows: Mapping[str, Inflow]) -> tuple[np.ndarray, np.ndarray]:
        """Gas that enters brings its enthalpy as a flux. Residual and derivative at each node."""
        residual, jacobian = np.zeros((2, self._space.size))
        for name, port in self._problem.ports.items():
            if inflows[name].mass > 0:
                gas = self._problem.gas.state(pressure, self.temperature[port.nodes])
                flow = inflows[name].mass * port.share
                residual[port.nodes] += flow * (gas.enthalpy - inflows[name].carried.enthalpy)
                jacobian[port.nodes] += flow * gas.specific_heat
        return residual, jacobian

    def _residual_of_solids(self, exchanged: np.ndarray | float) -> np.ndarray:
        residual, past = self._films * self.temperature - self._outside, self._instant.past
        if body := self.solid:
            heating = self._problem.added_solid_heat(self._instant.time, body.assembler)
            residual += self._space.gather(body.group.nodes, body.residual(self.temperature, past.solid, heating))
        if body := self.skeleton:
            residual += self._space.gather(body.group.nodes, body.residual(self.temperature, past.skeleton, exchanged))
        return residual

    def _refresh(self, gas: np.ndarray, ports: np.ndarray) -> None:
        past = self._instant.past
        solid = self.solid.jacobian(-past.solid[0]) if self.solid else None
        skeleton, exchange = skeleton_jacobian(self.skeleton, -past.skeleton[0], self.exchange)
        self.jacobian = Jacobian(gas, solid, skeleton, exchange, ports, self._films)
        factorise(self._problem, self.jacobian)

    def heat_flows(self, pressure: float) -> np.ndarray:
        """W to each surface, and last from the solids to the outside.

        The flux through a boundary is what the equations of its nodes lack: the consistent flux of the weak form.
        """
        problem, space, jacobian = self._problem, self._space, self.jacobian
        assert jacobian
        change = self.temperature - self._linearised_at[0]
        gas = self._gas_residual + jacobian.ports * change - self._load * (pressure - self._linearised_at[1])
        gas += self._product(jacobian.gas, space.gas.nodes, space.gas.nodes, change)
        solids = self._solid_residual.copy()
        exchanged = np.zeros(len(problem.surface_names))
        if self.skeleton and jacobian.exchange is not None and jacobian.skeleton is not None:
            pores, skeleton = space.gas.nodes[:, space.porous], space.skeleton.nodes
            gas -= self._product(jacobian.exchange, pores, skeleton, change)
            solids += self._product(jacobian.skeleton, skeleton, skeleton, change)
            solids -= self._product(jacobian.exchange, skeleton, pores, change)
            by_cell = (self._exchange_heating * self.skeleton.assembler.shape.dx).sum(axis=0)
            by_cell += np.einsum("eij,je->e", jacobian.exchange, change[pores] - change[skeleton])
            exchanged = problem.pore_surfaces @ by_cell
        if jacobian.solid is not None and problem.held.any():
            solids += self._product(jacobian.solid, space.solid.nodes, space.solid.nodes, change)
        shed = self._films @ self.temperature - self._outside.sum() - (gas + solids)[problem.held].sum()
        if problem.case.walls.model != "adiabatic":
            exchanged -= problem.wall_shares @ gas[problem.wall_nodes]
        return np.append(exchanged, shed)

    def _product(self, matrices: np.ndarray, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._space.gather(rows.T, np.einsum("eij,ej->ei", matrices, values[columns.T]))


def skeleton_jacobian(
    body: Body | None, capacity: np.ndarray, exchange: np.ndarray | float
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The skeleton's own matrices, and those that couple it to the gas."""
    if body is None:
        return None, None
    own = body.jacobian(capacity + exchange * body.assembler.shape.dx)
    return own, body.assembler.matrix(forms.reaction, coefficient=exchange)
