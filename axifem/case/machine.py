"""The tables for the machine around the chamber: valves, seal and reservoir."""

from typing import Annotated, Self

from pydantic import model_validator

from axifem.case.table import DERIVED, Table
from axifem.case.units import (
    NOT_NEGATIVE,
    POSITIVE,
    Fraction,
    Length,
    Mass,
    Positive,
    Pressure,
    Temperature,
    Volume,
    si,
)


class ValveSpring(Table):
    """A spring-loaded plate in each check valve (Heidari 2015, appendix III)."""

    mass: Mass
    stiffness: Annotated[float, POSITIVE, si("N/m")]
    plate_diameter: Length | None = None
    lift_max: Length | None = None
    drag_coefficient: Positive = 1.17


class ValveTiming(Table):
    """When each valve of an expander opens and closes, as fractions of the cycle from bottom dead centre."""

    inlet: tuple[Fraction, Fraction]
    outlet: tuple[Fraction, Fraction]


class Valves(Table):
    """Check valves, unless `timing` is given. Suction is the side that gas comes from, in an expander too."""

    suction_pressure: Pressure
    suction_temperature: Temperature = DERIVED
    discharge_pressure: Pressure
    diameter: Length
    cracking_pressure: Annotated[float, NOT_NEGATIVE, si("Pa")] = 0.0
    spring: ValveSpring | None = None
    timing: ValveTiming | None = None

    @model_validator(mode="after")
    def _check_direction(self) -> Self:
        if self.timing and (self.spring or self.cracking_pressure):
            raise ValueError("timed valves have no spring and no cracking_pressure; remove those, or timing")
        if not self.timing and self.discharge_pressure < self.suction_pressure:
            raise ValueError(
                "discharge_pressure is below suction_pressure, so gas would blow through both check valves; "
                "raise it, or give timing for an expander"
            )
        return self


class Seal(Table):
    """Friction and leakage of the piston's seals (Heidari 2015, eq. 3:24)."""

    height: Length = 0.005
    friction_compression: Annotated[float, NOT_NEGATIVE, si("")] = 0.0
    friction_expansion: Annotated[float, NOT_NEGATIVE, si("")] = 0.0
    preload_fraction: Fraction = 0.0
    leak_area: Annotated[float, NOT_NEGATIVE, si("m^2")] = 0.0
    back_pressure: Pressure = 1e5
    moving_mass: Annotated[float, NOT_NEGATIVE, si("kg")] = 0.0


class Reservoir(Table):
    """A tank on the discharge side."""

    volume: Volume
    heat_loss: Annotated[float, NOT_NEGATIVE, si("W/K")] = 0.0
