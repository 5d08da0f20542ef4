"""What stays the same through a run: the unknowns, the materials, the boundaries and the valves."""

import numpy as np

from axifem.case.schema import Case
from axifem.case.tables.geometry import Finned
from axifem.fem.discretisation.assembly import FastAssembler
from axifem.fem.discretisation.moving_mesh import MeshMotion
from axifem.fem.discretisation.space import Space
from axifem.fem.discretisation.walls import WallNodes
from axifem.fem.equations.contacts import Contacts
from axifem.fem.equations.porous import Porous
from axifem.fem.equations.solids import Cooling, Solids
from axifem.fem.linear.systems import CompiledSystem, CondensedSystem, PlainSystem
from axifem.mesh.building import MachineMesh
from axifem.physics.flow_regime import FlowRegime
from axifem.physics.gases.gas import Gas
from axifem.physics.gases.interpolation import Polynomials
from axifem.physics.motion.building import build_motion
from axifem.physics.motion.kinematics import moving_time
from axifem.physics.porous.inserts import build_insert
from axifem.physics.porous.media import DrilledHoles
from axifem.physics.valves.flow_network import Exterior
from axifem.physics.valves.implicit_network import ImplicitFlowNetwork

_COMPILE_AFTER = 1000  # cells times cycles, which repay the half second in which Numba loads


def is_long(case: Case) -> bool:
    """Whether a run takes the compiled LU from its start. Not by `run.cycles`, which a resumed run may change."""
    return bool(case.run.flow == "turbulent" or case.has_ports or case.run.until or case.reservoir or case.has_water)


def compiled_polynomials(case: Case) -> Polynomials | None:
    """For the tables of a real gas, in a run that loads Numba anyway."""
    if not is_long(case):
        return None
    from axifem.fem.kernels.lookups import piecewise_polynomials

    return piecewise_polynomials


class Problem:
    """`assembler` and `system` say how forms are assembled and solved. The plain ones serve as a reference.

    `exterior` may give the `suction` and the `discharge` of the flow network.
    """

    def __init__(
        self,
        case: Case,
        mesh: MachineMesh,
        gas: Gas,
        *,
        phase: float = 0.0,
        assembler: type[FastAssembler] = FastAssembler,
        system: type[PlainSystem] | None = None,
        **exterior: Exterior | None,
    ) -> None:
        np.empty(2**21)  # once it has freed so large a block, glibc keeps its heap, which saves a tenth of the time
        self.case, self.gas, insert = case, gas, build_insert(case)
        adiabatic, self.turbulent = case.walls.model == "adiabatic", case.run.flow == "turbulent"
        split_contacts = case.walls.contact_conductance is not None
        self.space = space = Space(
            mesh,
            all_porous=bool(insert),
            attached=not (insert or adiabatic),
            flat_ports=self.turbulent,
            split_contacts=split_contacts,
        )
        self.mesh_motion = MeshMotion(space, insert, assembler)
        self.stroke = self.mesh_motion.position(case.geometry.stroke)
        self.motion = build_motion(case.motion, self.stroke, mesh.swept_area, phase)
        self.piston_speed = 2 * self.stroke * self.motion.revolutions / self.motion.period
        self.regime = FlowRegime(case, mesh.gas_space(case.geometry.stroke))
        self.typical_speed = self.regime.speed if self.turbulent or not self.stroke else self.piston_speed
        if case.has_water:  # a still gas is then stirred a little by what heats it
            self.typical_speed = max(self.typical_speed, 0.01 * self.regime.gas_space.width / self.motion.period)
        medium = insert.medium if insert else None
        if isinstance(case.geometry, Finned):
            medium = DrilledHoles(case.walls.material_of("head"), case.geometry.collector_height)
        self.porous = Porous(space, medium, insert, exchanges_heat=bool(insert) or not adiabatic)
        self.walls = WallNodes(space, case.walls, bool(insert))
        self.solids = Solids(case, space, assembler, self.porous, self.walls.names)
        self.cooling, self.contacts = Cooling(case, space), Contacts(case, space)
        self.ports = {name: space.port(name) for name in ("inlet", "outlet") if case.has_ports}
        self.held, self.start_temperature = self._start()
        period, moving = self.motion.period, moving_time(self.motion)
        volume = mesh.gas_volume(case.geometry.stroke)
        self.flow_network = ImplicitFlowNetwork(case, gas, period, moving, phase=phase, volume=volume, **exterior)
        start = case.initial.pressure, case.initial.temperature
        self.initial_gas = gas.state(*start)
        if water := self.flow_network.water:
            self.initial_gas = water.initial_dilution.state(self.initial_gas, *start)
        self._given_system = system
        self.choose_linear_system(1)

    def choose_linear_system(self, cycle: int) -> None:
        """A run that has lasted changes to the compiled LU. A resumed run does so in the same cycle."""
        compiles = is_long(self.case) or cycle * self.space.gas.cells.count > _COMPILE_AFTER
        self.linear_system = self._given_system or (CompiledSystem if compiles else CondensedSystem)

    def _start(self) -> tuple[np.ndarray, np.ndarray]:
        """Which temperatures are held, and all their first values."""
        space, walls = self.space, self.case.walls
        held, temperature = np.zeros(space.size, dtype=bool), np.full(space.size, walls.temperature)
        temperature[: space.gas_size] = self.case.initial.temperature
        if not self.walls.adiabatic:
            temperature[self.walls.nodes] = walls.temperature
        held[self.walls.held] = True
        for nodes, outside in self.cooling.held():
            held[nodes], temperature[nodes] = True, outside
        return held, temperature
