"""How the time of a step grows with the mesh."""

import numpy as np

import axifem
from axifem.compiling import time_without_compiling
from axifem.fem.model import FemChamber
from benchmarks.machines import MOTORED
from validation.findings import markdown


def time_per_step(name: str | axifem.Case, resolution: float) -> tuple[int, float]:
    """The unknowns, and the CPU seconds of a step over half of the compression stroke."""
    chamber = FemChamber(axifem.load_case(name, {"run.resolution": resolution}))
    space, start = chamber._problem.space, time_without_compiling()
    steps = sum(1 for _ in chamber.advance(chamber.motion.period / 4))
    return space.size + 2 * space.gas_size + 3 * space.gas.cells.count, (time_without_compiling() - start) / steps


def measure() -> tuple[dict[str, str], dict[str, bytes]]:
    growth = []
    for name, case in (("`classic_piston`", "classic_piston"), ("turbulent stroke", MOTORED)):
        unknowns, seconds = np.array([time_per_step(case, resolution) for resolution in (1, 2, 3.3)]).T
        cells = [f"{count:.0f}: {1e3 * each:.0f} ms" for count, each in zip(unknowns, seconds, strict=True)]
        growth.append([name, *cells, f"**{np.polyfit(np.log(unknowns), np.log(seconds), 1)[0]:.2f}**"])
    heading = ["unknowns: time a step", "resolution 1", "2", "3.3", "exponent"]
    return {"growth": markdown(heading, growth)}, {}
