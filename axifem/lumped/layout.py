"""A machine as the lumped model sees it: gas volumes, the faces around them, and the passages between them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from axifem.case.schema import Case
from axifem.lumped.network import Network
from axifem.physics.motion import Motion, PowerDrive
from axifem.physics.porous import Medium, PlacedInsert


class Volume(NamedTuple):
    dead: float  # m³ at top dead centre
    swept_area: float
    inner_radius: float
    outer_radius: float
    hidden: float = 0.0  # the part of `dead` that lies in gaps and holes, and not between the faces


class Face(NamedTuple):
    """Its area is `area + growth * travel`, kept between 0 and `most`, with the travel from top dead centre."""

    volume: int
    surface: str
    node: int
    area: float
    growth: float = 0.0
    most: float = math.inf
    porous: bool = False  # takes the medium's film coefficient, and not the correlation's


class Passage(NamedTuple):
    """Laminar flow between two volumes: m³/s = `openness` Δp / (μ (`length` - `shortening` * travel))."""

    first: int
    second: int
    openness: float
    length: float
    shortening: float = 0.0


@dataclass
class Layout:
    motion: Motion | PowerDrive
    network: Network
    volumes: list[Volume]
    faces: list[Face] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    ports: list[dict[str, int]] = field(default_factory=lambda: [{"inlet": 0, "outlet": 0, "leak": 0}])  # by side
    medium: Medium | None = None
    porosity: float = 1.0
    insert: PlacedInsert | None = None


def start_layout(case: Case, motion: Motion | PowerDrive, volumes: list[Volume], outer_diameter: float) -> Layout:
    return Layout(motion, Network(case.walls, motion.period, case.run.resolution, outer_diameter), volumes)
