"""What a time step asks of each equation, and the values that the equations pass to one another."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from axifem.fem.discretisation.moving_mesh import MovedMesh
from axifem.fem.equations.terms import ChamberState, Continuity, Eddies, MassFlux, PistonWork, Transport
from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import Combination, StepContext
from axifem.physics.gases.gas import Values
from axifem.physics.water.properties import Dilution


class Sources(NamedTuple):
    """What one equation adds to the gas's balances, per m³ of cell, at the quadrature points."""

    mass: Values = 0.0  # kg/s. It arrives with the velocity and the enthalpy of the gas that is there
    force: Values = 0.0  # N, radial and axial
    heating: Values = 0.0  # W
    wall_heating: Values = 0.0  # W at each node of the gas, which goes straight into the wall there
    # The heating may take the gas as far as these.
    temperatures: Callable[[StepContext, "Iterate"], list[float]] = lambda step, now: []
    # How a stiff source answers the gas. These enter only the Jacobians, and so need not be exact.
    drag: Values = 0.0  # kg/s: the force's fall with the velocity
    carried_mass: Values = 0.0  # for each kg of gas: mass that moves along with it
    heat_transfer: Values = 0.0  # W/K for each kg of gas, at the gas's nodes: the heating's fall with the temperature
    carried_capacity: Values = 0.0  # J/K for each kg of gas: heat capacity that moves along with it
    conductivity: Values = 0.0  # W/m/K, by which that capacity spreads heat


class Iterate:
    """The latest values of the unknowns within one step. Each is set by the equation named beside it."""

    continuity: Continuity  # Properties
    molecular: Transport  # Properties
    transport: Transport  # the turbulence model: molecular and turbulent together
    eddies = Eddies()  # the turbulence model
    dilution: Dilution | None = None  # Water: at the gas's nodes
    velocity: np.ndarray  # Momentum: (2, gas nodes)
    velocity_correction: float  # Momentum: the size of its last correction, over that of the velocity
    flux: MassFlux  # Properties, and then Momentum
    temperature: np.ndarray  # Energy: at all nodes, for the pressure of `gas`
    temperature_by_pressure: np.ndarray | None  # Energy: K/Pa, once it is known
    source_response: Values = 0.0  # Energy: W/K by which its Jacobian lets the sources' heat fall, at each gas node
    gas: ChamberState  # Pressure
    piston_work: PistonWork  # Pressure
    predicted_pressure: float  # Pressure

    def __init__(self, tolerance: float) -> None:
        """The sweeps end when the temperature changes by less than `tolerance` K."""
        self.tolerance, self.sweep = tolerance, 0
        self.sources: dict[Equation, Sources] = {}  # any equation may enter its own, and renew them in each sweep

    def source(self, kind: str) -> Values:
        """The sum of one field of all the `sources`."""
        return sum(getattr(each, kind) for each in self.sources.values()) if self.sources else 0


class Equation(ABC):
    """One equation of a time step. It owns its unknowns, its part of the stored state, and its LU factors.

    A step calls `predict` of each equation in the list's order, then `correct` of each in every sweep, and `stored`
    once the sweeps have converged. A step may fail at any point, so nothing may be carried from one step to the next
    except through `stored`.
    """

    factors: Any = None
    """`correct` makes new ones if it finds None. `FactorReuse` decides when that is."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def initial(self, moved: MovedMesh) -> dict[str, Any]:
        """The stored state at time zero, by name."""
        return {}

    def predict(self, step: StepContext, now: Iterate) -> None:  # noqa: B027
        """Begin a step with a first guess of the unknowns."""

    @abstractmethod
    def correct(self, step: StepContext, now: Iterate) -> float:
        """Correct the unknowns once. Returns the size of the correction, which is below 1 if it is small enough."""

    def stored(self, step: StepContext, now: Iterate) -> dict[str, Any]:
        """The stored state at the end of the step, with the names and shapes of `initial`."""
        return {}

    def defect(self, step: StepContext, now: Iterate) -> float:
        """What the unfinished sweeps leave of a conservation law, as the change of temperature that equals it, K."""
        return 0.0

    def error_estimate(self, step: StepContext, now: Iterate) -> float:
        """How far the solution lies from the predictor, in K. A step is rejected if the largest is too large."""
        return 0.0

    def growth_limit(self, step: StepContext, now: Iterate) -> float:
        """The most that the next step may be, over this one, for unknowns that a shorter step would not mend."""
        return np.inf

    def fields(self, level: Combination) -> dict[str, np.ndarray]:
        """Further values at the gas's nodes for the field files, by name."""
        return {}
