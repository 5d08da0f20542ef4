"""The `[insert]` table: a porous body in the gas space of a classic piston."""

from typing import Literal

from axifem.case.substances import Material, named_solid
from axifem.case.table import Table
from axifem.case.units import Length, Mass


class WoolTable(Table):
    kind: Literal["wool"]
    mass: Mass
    wire_diameter: Length
    material: Material = named_solid("aluminium")


Insert = WoolTable
