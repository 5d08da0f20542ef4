"""The whole case, and the checks that span its tables."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from axifem.case.accumulator import PowerTable
from axifem.case.geometry import Classic, Geometry
from axifem.case.inserts import Insert
from axifem.case.lumped import LumpedTable
from axifem.case.machine import Reservoir, Seal, Valves
from axifem.case.motion import CrankTable, FileTable, FlowRateTable, LinearTable, SinusoidalTable
from axifem.case.substances import ROOM_TEMPERATURE, GasTable, Walls
from axifem.case.table import DERIVED, Table
from axifem.case.trajectory import TrajectoryTable
from axifem.case.units import Pressure, Temperature, si

MotionTable = Annotated[
    SinusoidalTable | LinearTable | CrankTable | FlowRateTable | FileTable | PowerTable, Field(discriminator="kind")
]


class Initial(Table):
    pressure: Pressure = DERIVED
    temperature: Temperature = DERIVED


class Run(Table):
    cycles: Annotated[float, Field(gt=0, le=100_000), si("")] = 1.0
    until: Literal["periodic"] | None = None
    stop_pressure: Pressure | None = None
    gravity: Annotated[float, si("m/s^2")] = 9.81
    model: Literal["fem", "lumped"] = "fem"
    flow: Literal["navier-stokes", "stokes"] = "navier-stokes"
    resolution: Annotated[float, Field(ge=0.25, le=16), si("")] = 1.0


class Output(Table):
    frames_per_cycle: Annotated[int, Field(ge=0, le=10_000)] = 24
    pictures: bool = True
    animation: bool = False


class Case(Table):
    """A validated, immutable case in SI units. Its attributes are the tables and keys of the case file."""

    geometry: Geometry
    gas: GasTable = Field(default_factory=GasTable)
    walls: Walls = Field(default_factory=Walls)
    insert: Insert | None = None
    motion: MotionTable
    valves: Valves | None = None
    seal: Seal = Field(default_factory=Seal)
    reservoir: Reservoir | None = None
    initial: Initial = Field(default_factory=Initial)
    lumped: LumpedTable = Field(default_factory=LumpedTable)
    trajectory: TrajectoryTable | None = None
    run: Run = Field(default_factory=Run)
    output: Output = Field(default_factory=Output)

    _source: str = PrivateAttr("case")

    @model_validator(mode="after")
    def _fill_in_the_start(self) -> Self:
        suction = self.valves.suction_temperature if self.valves else DERIVED
        given = (self.initial.temperature, suction, self.walls.temperature, ROOM_TEMPERATURE)
        temperature = next(value for value in given if not math.isnan(value))
        self.initial.derive("temperature", temperature)
        self.initial.derive("pressure", self.valves.suction_pressure if self.valves else 1e5)
        self.walls.start_at(temperature)
        if self.valves:
            self.valves.derive("suction_temperature", temperature)
        return self

    @model_validator(mode="after")
    def _check_across_tables(self) -> Self:
        for key, value in (("insert", self.insert), ("walls.coating", self.walls.coating)):
            if value and not isinstance(self.geometry, Classic):
                raise ValueError(f'{key} needs geometry.kind = "classic"; remove it or change the geometry')
        if isinstance(self.motion, CrankTable):
            self.motion.derive("connecting_rod", 2 * self.geometry.stroke)
            if (self.motion.connecting_rod or 0) <= self.geometry.stroke / 2:
                raise ValueError("motion.connecting_rod is too short to turn; make it longer than half the stroke")
        return self

    def with_changes(self, changes: dict[str, Any]) -> "Case":
        """A copy with other values for dotted keys, as in `{"run.resolution": 2}`. None removes a key."""
        from axifem.case.loading import change_case  # loading imports this module

        return change_case(self, changes)
