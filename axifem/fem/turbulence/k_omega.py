"""k and ω as finite volumes on the moving mesh, integrated to the wall. `physics/sst.py` has the model itself."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from axifem.fem.discretisation.finite_volumes import TO_POINTS, DualMesh, LinkFluxes, NodeTerms, SubCells
from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations.equation import Iterate
from axifem.fem.equations.terms import Eddies
from axifem.fem.kernels.fusion import cellwise
from axifem.fem.problem import Problem
from axifem.fem.timestepping import bdf
from axifem.fem.timestepping.state import Combination, StepContext, TimeLevel
from axifem.fem.turbulence.interface import TurbulenceModel
from axifem.fem.turbulence.wall_distance import WallDistance
from axifem.physics import sst
from axifem.physics.gases.gas import Values

_WALL_ENERGY = 1e-20  # J/kg. As good as zero, but k then cannot underflow where the turbulence has died
_SWEEPS = 2  # in which k and ω are corrected, since the first sees only the predicted flow. Later ones leave them
_VISCOSITY_ERROR = 0.2  # of a step's predictor. It makes the steps resolve a jet that starts in gas as warm as itself
_LEAST_GROWTH = 0.7  # a cut that one step of growth undoes
_TOLERANCE = 0.05  # a bound on the error of a linear solve. The worst node's is a tenth of it, and the mean a hundredth
_STORED = "turbulent_energy", "turbulent_frequency", "eddy_viscosity"


class KOmega(TurbulenceModel):
    """Stores k as `turbulent_energy` (J/kg), ω as `turbulent_frequency` (1/s), and the `eddy_viscosity` (Pa s)."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        space, stroke = problem.space, problem.mesh_motion.travel(problem.stroke)
        self._cells, self._nodes = SubCells(space), space.gas.nodes
        self._tolerance = _TOLERANCE / max(problem.case.run.resolution, 1) ** 2
        ports = {name: port.edges for name, port in problem.ports.items()}
        self._distance = WallDistance(space, problem.walls.edges, ports, stroke)
        self._dual, self._walls = lru_cache(maxsize=1)(self._cells.at), cache(self._find_walls)
        self._distances, self._wall_links = lru_cache(maxsize=2)(self._find_distances), cache(self._find_wall_links)
        self._off_lips = {name: np.setdiff1d(port.nodes, problem.walls.edges) for name, port in problem.ports.items()}
        # Each node on the boundary, by its place in `no_slip`, with each node off it that shares a sub-cell.
        own, other = (each.ravel() for each in np.broadcast_arrays(self._cells.corners, self._cells.corners[:, None]))
        chosen = np.isin(own, problem.walls.no_slip) & ~np.isin(other, problem.walls.no_slip)
        self._off_boundary = np.searchsorted(problem.walls.no_slip, own[chosen]), other[chosen]

    def _find_walls(self, open_ports: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Marks the nodes on the walls, and the first ones off them. An open port is no wall, nor are its lips."""
        on_wall = np.zeros(self._cells.size, dtype=bool)
        on_wall[self.problem.walls.no_slip] = True
        beside = np.zeros_like(on_wall)
        for name in open_ports:
            on_wall[self.problem.ports[name].nodes] = False
        beside[self._cells.links[on_wall[self._cells.links[::-1]]]] = True
        beside[self.problem.walls.no_slip] = False
        return on_wall, beside

    def _find_wall_links(self, open_ports: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The links from a wall to the first node off it, and those two nodes."""
        (on_wall, beside), links = self._walls(open_ports), self._cells.links
        end, link = np.nonzero(on_wall[links] & beside[links[::-1]])
        return link, links[end, link], links[1 - end, link]

    def _find_distances(self, travel: float, open_ports: tuple[str, ...]) -> np.ndarray:
        """A node on a wall counts as a third as far as the nearest off it, which gives it Menter's wall value of ω."""
        distance, boundary = self._distance.at(travel, open_ports), self.problem.walls.no_slip
        nearest, (rows, neighbours) = np.full(len(boundary), np.inf), self._off_boundary
        np.minimum.at(nearest, rows, distance[neighbours])
        distance[boundary] = np.maximum(distance[boundary], nearest / 3)
        return distance

    def _density_and_viscosity(self, pressure: float, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Density and kinematic viscosity."""
        gas = self.problem.gas
        density = gas.density(pressure, temperature)
        return density, gas.viscosity(pressure, temperature) / density

    def initial(self, moved: MovedMesh) -> dict[str, Any]:
        """A uniform ω beside a wall would let the wall's own value flood the core in the first step."""
        speed, length = self.problem.regime.initial_turbulence
        temperature = self.problem.start_temperature[: self._cells.size]
        density, diffusivity = self._density_and_viscosity(self.problem.case.initial.pressure, temperature)
        k = np.where(self._walls(())[0], _WALL_ENERGY, 1.5 * speed**2)
        omega = sst.omega_near_wall(k, length, self._distances(moved.travel, ()), diffusivity)
        return dict(zip(_STORED, (k, omega, density * k / omega), strict=True))

    def stored(self, step: StepContext, now: Iterate) -> dict[str, Any]:
        return dict(zip(_STORED, (self._k, self._omega, self._viscosity), strict=True))

    def fields(self, level: Combination) -> dict[str, np.ndarray]:
        return {"turbulent_energy": level.turbulent_energy, "eddy_viscosity": level.eddy_viscosity}

    def predict(self, step: StepContext, now: Iterate) -> None:
        """The time formula is of second order: dq/dt = rate (q - past), with a past that is positive."""
        levels = step.levels[:2]
        self._rate, *weights = bdf.derivative_weights([step.time, *(level.time for level in levels)])
        ahead = (step.time - levels[0].time) / (levels[0].time - levels[1].time) if len(levels) > 1 else 0.0
        # Eddies that live far less than a step follow the flow, and not their own trend. Extrapolating that trend
        # makes a fine wall layer oscillate from step to step, and error control then shortens the steps without end.
        memory = self._rate / (self._rate + sst.BETA_STAR * step.last.turbulent_frequency)
        self._k, self._omega, self._viscosity = _extrapolated(levels, ahead * memory)
        self._past, self._predicted_viscosity = _extrapolated(levels, weights[-1] / self._rate), self._viscosity

    def correct(self, step: StepContext, now: Iterate) -> float:
        if now.sweep < _SWEEPS:
            self._solve(step, now)
            now.eddies = Eddies(self._k, self._viscosity)
            own, added = now.molecular, self._at_points(self._viscosity)
            conductivity = own.conductivity + added * now.gas.state.specific_heat / sst.PRANDTL
            now.transport = own._replace(viscosity=own.viscosity + added, conductivity=conductivity)
        return 0.0

    def growth_limit(self, step: StepContext, now: Iterate) -> float:
        """From the share by which the viscosity differs from the predicted one, in the mean by mass."""
        one, other = now.molecular.viscosity + self._at_points(self._predicted_viscosity), now.transport.viscosity
        error = float(np.vdot(now.gas.mass, np.abs(one - other) / (one + other)) * 2 / now.gas.mass.sum())
        return max((_VISCOSITY_ERROR / self.problem.case.run.resolution / (error + 1e-9)) ** 0.5, _LEAST_GROWTH)

    def _solve(self, step: StepContext, now: Iterate) -> None:
        """One linear solve for ω, and then one for k."""
        cells, dual, travel = self._cells, self._dual(step.moved.travel), step.moved.travel
        (past_k, past_omega, _), open_ports = self._past, tuple(now.continuity.port_flows)
        k, omega, local = self._k, self._omega, self._local(dual, self._distances(travel, open_ports), now)
        held_k, held_omega = self._held(k, local, now.continuity.port_flows, step.time)
        if open_ports != (before := self._open_in(step.last)):
            nearer = self._distances(travel, before) / local.distance
            past_omega = _beside_moved_walls(past_omega, nearer, local)
            omega = np.where(np.abs(np.log2(nearer)) > 1, past_omega, omega)
        k, omega = np.where(held_k > 0, held_k, k), np.where(held_omega > 0, held_omega, omega)

        flux = local.density * now.velocity
        flux[1] -= local.density * step.mesh_velocity
        flows, storage = cells.flows(dual, flux), (dual.volumes, self._rate)

        root = 1 / np.sqrt(omega)
        of_k, of_logarithm, of_root = cells.at_centres(dual, np.array([k, np.log(omega), root]))[1]
        (crossing,) = cells.at_nodes(1 / dual.areas, (of_k * of_logarithm).sum(axis=0))
        constants, terms = _omega_terms(k, omega, crossing, local, past_omega, *storage)
        fluxes = _omega_fluxes(root[cells.links], dual.area_over_length, cells.skew_flux(dual, of_root))
        self._omega = omega = cells.solve(LinkFluxes(flows, *fluxes), terms, omega, held_omega, self._tolerance)
        fluxes = dual.area_over_length, cells.skew_flux(dual, of_k)
        terms = _energy_terms(k, omega, constants, local, past_k, *storage)
        self._k = k = cells.solve(LinkFluxes(flows, *fluxes), terms, k, held_k, self._tolerance)
        self._viscosity = _eddy_viscosity(k, omega, local)

    def _open_in(self, level: TimeLevel) -> tuple[str, ...]:
        return tuple(name for name, flow in zip(self.problem.ports, level.port_flows, strict=False) if flow)

    def _local(self, dual: DualMesh, distance: np.ndarray, now: Iterate) -> sst.Local:
        cells, gas, density = self._cells, now.gas, now.continuity.density
        molecular = self.problem.gas.viscosity(gas.pressure, gas.temperature[: cells.size])
        nodal = np.array([*now.velocity, molecular + self._viscosity, np.log(density)])
        (radial, _, viscosity, _), gradient = cells.at_centres(dual, nodal)
        shear, expansion = _strain(gradient[:2], radial, dual.r)
        # Across a wall layer the stress is smooth and the strain is not, so the viscosity weights the mean.
        shear, rise = cells.at_nodes(viscosity / dual.areas, shear, gradient[3, 1])
        expansion, drag_rate = cells.volume_means(dual, expansion), 0.0
        if self.problem.porous.medium:  # two of an eddy's three directions are across the axis
            drag = (2 * now.molecular.drag[0] + now.molecular.drag[1]).mean(axis=0) / 3
            drag_rate = cells.volume_means(dual, cells.of_cells(drag)) / density
        instability = self.problem.case.run.gravity * rise
        return sst.Local(density, molecular / density, distance, shear, expansion, instability, drag_rate)

    def _held(
        self, k: np.ndarray, local: sst.Local, port_flows: dict[str, float], time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """k and ω where they are given, and zero elsewhere. Gas that leaves takes its own along."""
        on_wall, beside = self._walls(tuple(port_flows))
        held_k = _WALL_ENERGY * on_wall
        held_omega = _omega_near_wall(k, np.inf, local.distance, local.diffusivity) * (on_wall | beside)
        for name, flow in port_flows.items():
            if flow > 0:
                port, opening = self.problem.ports[name], self.problem.flow_network.cam_opening(name, time)
                speed = flow / (opening * port.area) / local.density[port.nodes].mean()
                intensity, length = self.problem.regime.inlet_turbulence(port.width * opening**0.5)
                held_k[port.nodes] = energy = 1.5 * (intensity * speed) ** 2 + _WALL_ENERGY
                # The lips take the value beside them: a wall's own ω, carried down the jet, would damp its shear layer.
                distance = np.maximum(local.distance[port.nodes], local.distance[self._off_lips[name]].min())
                held_omega[port.nodes] = sst.omega_near_wall(energy, length, distance, local.diffusivity[port.nodes])
        return held_k, held_omega

    def _at_points(self, nodal: np.ndarray) -> np.ndarray:
        return TO_POINTS @ nodal[self._nodes]

    def eddy_conductivity(self, level: TimeLevel, specific_heat: Values) -> Values:
        return self._at_points(level.eddy_viscosity) * specific_heat / sst.PRANDTL

    def mean_energy(self, level: TimeLevel) -> float:
        return float(np.vdot(level.mass, self._at_points(level.turbulent_energy)) / level.mass.sum())

    def wall_units(self, level: TimeLevel) -> float:
        """The mean over the walls, weighted by the shear force on them, since the heat goes where that is large."""
        links, wall, first = self._wall_links(open_ports := self._open_in(level))
        distance = self._distances(level.travel, open_ports)[first]
        slip = np.hypot(*(level.velocity[:, first] - level.velocity[:, wall]))
        forces = self._dual(level.travel).area_over_length[links] * slip
        diffusivity = self._density_and_viscosity(level.pressure, level.temperature[wall])[1]
        return float(np.average(np.sqrt(slip * distance / diffusivity), weights=forces + 1e-300))


@cellwise
def _strain(gradient: np.ndarray, radial: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `shear` and the `expansion` of `sst.Local`."""
    stretching = np.stack([gradient[0, 0], gradient[1, 1], radial / r])
    expansion = stretching.sum(axis=0)
    deviation = ((stretching - expansion / 3) ** 2).sum(axis=0)
    return np.sqrt(2 * deviation + (gradient[0, 1] + gradient[1, 0]) ** 2), expansion


def _terms(balance: sst.Balance, density: Values, past: Values, volumes: Values, rate: float) -> NodeTerms:
    mass = density * volumes
    return NodeTerms(density * balance.diffusivity, mass * (rate + balance.loss), mass * (rate * past + balance.gain))


@cellwise
def _omega_terms(k: Values, omega: Values, crossing: Values, local: sst.Local, *storage: Any) -> tuple[Any, Any]:
    constants, cross = sst.blended(k, omega, crossing, local)
    return constants, _terms(sst.omega_balance(k, omega, local, constants, cross), local.density, *storage)


@cellwise
def _energy_terms(k: Values, omega: Values, constants: sst.Constants, local: sst.Local, *storage: Any) -> Any:
    return _terms(sst.energy_balance(k, omega, local, constants), local.density, *storage)


@cellwise
def _omega_fluxes(roots: np.ndarray, area_over_length: np.ndarray, skew: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Beside a wall ω falls as 1/d². Differences of its inverse root are exact there, and harmless elsewhere."""
    inverse = 2 / (roots[0] + roots[1])
    return area_over_length * (roots[0] * roots[1] * inverse**2) ** 2, -2 * inverse**3 * skew


@cellwise
def _eddy_viscosity(k: Values, omega: Values, local: sst.Local) -> Any:
    return local.density * k / sst.limited_omega(k, omega, local)


_omega_near_wall = cellwise(sst.omega_near_wall)


def _extrapolated(levels: Sequence[TimeLevel], ahead: Values) -> np.ndarray:
    """The stored fields `ahead` steps beyond the newest level. It is linear to second order, but never loses half."""
    newest, older = (tuple(getattr(level, name) for name in _STORED) for level in (levels[0], levels[-1]))
    return _continued(newest, older, ahead)


@cellwise
def _continued(newest: tuple[np.ndarray, ...], older: tuple[np.ndarray, ...], ahead: Values) -> np.ndarray:
    change = ahead * (1 - np.stack(older) / np.stack(newest))
    return np.stack(newest) * (1 + change / np.sqrt(1 + 4 * change**2))


def _beside_moved_walls(omega: np.ndarray, nearer: np.ndarray, local: sst.Local) -> np.ndarray:
    """As a port opens or shuts, the ω that belongs to a wall goes or comes with it."""
    sublayer = sst.omega_near_wall(0.0, np.inf, local.distance, local.diffusivity)
    without_wall = np.maximum(omega * nearer**2, np.minimum(omega, np.maximum(sublayer, omega.min())))
    return np.where(nearer > 1, np.maximum(omega, sublayer), without_wall)
