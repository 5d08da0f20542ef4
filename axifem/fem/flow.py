"""Momentum and continuity, solved together, at one instant."""

from typing import NamedTuple

import numpy as np

from axifem.fem import forms
from axifem.fem.elements import PRESSURE, at_points
from axifem.fem.problem import Problem
from axifem.fem.state import Instant

_RADIAL, _AXIAL, _PRESSURE = slice(1, 19, 2), slice(2, 19, 2), [0, 19, 20]  # in a cell's matrix


class GasNow(NamedTuple):
    """The gas as the last sweep left it."""

    nodal_density: np.ndarray
    density: np.ndarray  # at the quadrature points
    accumulation: np.ndarray  # ∂ρ/∂t less any leak, per m³ of cell
    port_flows: dict[str, float]  # inward, kg/s


class MassFlux(NamedTuple):
    """ρ(u - u_mesh), interpolated from the nodes so that its divergence integrates exactly."""

    value: np.ndarray
    divergence: np.ndarray


class Flow:
    """Velocity and π through the sweeps of one time step. Viscosity, drag and upwinding are the predictor's."""

    def __init__(self, problem: Problem, instant: Instant, velocity: np.ndarray, pressure: np.ndarray) -> None:
        self._problem, self._instant, self._slow = problem, instant, 0.1 * problem.piston_speed
        self._assembler, self._nodes = instant.frame.gas, problem.space.gas.nodes
        self.velocity, self.pressure = velocity, pressure
        self._walls = problem.wall_velocity(instant.time, -instant.piston_speed)
        self._past = at_points(instant.past.velocity[:, self._nodes])
        self._added_force = problem.added_force(instant.time, self._assembler)
        self._upwind: np.ndarray | None = None
        self.viscosity: np.ndarray | float = 0.0
        self.drag: np.ndarray | None = None  # (2, 9, gas cells)
        self.stratification: np.ndarray | float = 0.0  # -g ∂ρ/∂z where it is stable

    def mass_flux(self, gas: GasNow) -> MassFlux:
        """Also sets the velocity on walls and ports."""
        velocity, mesh = self.velocity, self._instant.mesh_velocity
        velocity[:, self._problem.no_slip] = self._walls
        for name, flow in gas.port_flows.items():
            port = self._problem.ports[name]
            velocity[:, port.nodes] += flow * port.flux / gas.nodal_density[port.nodes]
        nodal = velocity * gas.nodal_density
        nodal[1] -= mesh * gas.nodal_density
        shape = self._assembler.shape
        flux, gradient = shape.interpolate(nodal[:, self._nodes])
        return MassFlux(flux, gradient[0, 0] + gradient[1, 1] + flux[0] / shape.r)

    def sweep(self, gas: GasNow, flux: MassFlux, factorise: bool) -> float:
        """One correction toward the solution for this density. Returns its size over that of the velocity."""
        space, shape, rate = self._problem.space, self._assembler.shape, self._instant.rate
        velocity, gradient = shape.interpolate(self.velocity[:, self._nodes])
        pressure, pressure_gradient = shape.interpolate(self.pressure, PRESSURE)
        carrier = flux.value - gas.density * velocity if self._problem.case.run.flow == "stokes" else flux.value
        if self._upwind is None:
            braking = rate if self.drag is None else rate + self.drag.min(axis=0) / gas.density
            self._upwind = shape.upwind(carrier / gas.density, self.viscosity / gas.density, braking)
            speed = np.hypot(*flux.value).max(axis=0) / gas.density.mean(axis=0)
            self._bulk = speed * np.ptp(shape.corners, axis=1).max(axis=0)
        if factorise:
            self._factorise(gas, carrier)
        fields = {
            "density": gas.density,
            "acceleration": rate * velocity + self._past,
            "mass_flux": carrier,
            "radial_velocity": velocity[0],
            "velocity_gradient": gradient,
            "divergence": gradient[0, 0] + gradient[1, 1] + velocity[0] / shape.r,
            "pressure": pressure,
            "pressure_gradient": pressure_gradient,
            "viscosity": self.viscosity,
            "force": self._force(gas, flux),
            "upwind": self._upwind,
            "bulk": self._bulk,
            "mass_imbalance": gas.accumulation + flux.divergence,
        }
        momentum = [self._assembler.vector(form, **fields) for form in (forms.radial_momentum, forms.axial_momentum)]
        mass = self._assembler.vector(forms.continuity, PRESSURE, **fields)
        size = space.gas_size
        residual = np.concatenate([*(space.gather(self._nodes, part)[:size] for part in momentum), mass.ravel()])
        correction = self._problem.flow_system.solve(residual)
        self.velocity = self.velocity - correction[: 2 * size].reshape(2, -1)
        self.pressure = self.pressure - correction[2 * size :].reshape(3, -1)
        return float(np.abs(correction[: 2 * size]).mean() / (np.abs(self.velocity).mean() + self._slow))

    def _force(self, gas: GasNow, flux: MassFlux) -> np.ndarray:
        force = np.zeros_like(flux.value) + self._added_force
        if gravity := self._problem.case.run.gravity:
            force[1] -= gravity * (gas.density - gas.density.mean())
        if self.drag is not None:
            force -= self.drag * self._problem.pore_velocity(flux.value / gas.density, self._instant.mesh_velocity)
        return force

    def _factorise(self, gas: GasNow, carrier: np.ndarray) -> None:
        assembler, rate = self._assembler, self._instant.rate
        capacity = rate * gas.density
        # Buoyancy will push back once the temperature has moved. Without that here, long steps would not converge.
        radial, axial = self.viscosity / assembler.shape.r**2, self.stratification / rate
        if self.drag is not None:
            capacity, radial = capacity + self.drag[1], radial + self.drag[0] - self.drag[1]
        shared = assembler.matrix(
            forms.transport,
            capacity=capacity,
            flux=carrier,
            radial_diffusion=self.viscosity,
            axial_diffusion=self.viscosity,
            upwind=self._upwind,
        )
        matrix = np.zeros((len(shared), 21, 21))
        # These blocks act on the mass flux, which is interpolated from the nodes.
        density = gas.nodal_density[self._nodes.T][:, None]
        for component, form, coefficient in ((_RADIAL, forms.radial_bulk, radial), (_AXIAL, forms.axial_bulk, axial)):
            own = assembler.matrix(form, bulk=self._bulk, coefficient=coefficient / gas.density)
            matrix[:, component, component] = shared + own * density
        cross = assembler.matrix(forms.cross_bulk, bulk=self._bulk)
        matrix[:, _RADIAL, _AXIAL], matrix[:, _AXIAL, _RADIAL] = cross * density, cross.transpose(0, 2, 1) * density
        for component, form in ((_RADIAL, forms.radial_divergence), (_AXIAL, forms.axial_divergence)):
            divergence = assembler.matrix(form, PRESSURE)
            matrix[:, _PRESSURE, component] = divergence * density
            matrix[:, component, _PRESSURE] = -divergence.transpose(0, 2, 1)
        self._problem.flow_system.factorise([matrix])
