"""The `[motion]` table of an accumulator, which is driven at constant power between limits."""

from typing import Annotated, Literal

from axifem.case.table import Table
from axifem.case.units import POSITIVE, Pause, Pressure, si


class PowerTable(Table):
    kind: Literal["power"]
    power: Annotated[float, POSITIVE, si("W")]
    pressure_max: Pressure
    dwell: Pause = 0.0
