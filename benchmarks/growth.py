"""How time grows with the mesh and memory with the cycles, and how long the command line takes to answer."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import axifem
from axifem.fem.chamber import FemChamber
from validation.findings import markdown

_PEAK_MEMORY = """
import resource, sys, axifem
axifem.run(axifem.load_case("finned_piston", {"run.cycles": int(sys.argv[1]), "run.resolution": 0.5,
                                              "output.pictures": False}), "out")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def time_per_step(name: str, resolution: float) -> tuple[int, float]:
    """The unknowns, and the CPU seconds of a step over the compression stroke."""
    chamber = FemChamber(axifem.load_case(name, {"run.resolution": resolution}))
    space, start = chamber._problem.space, time.process_time()
    steps = sum(1 for _ in chamber.advance(chamber.motion.period / 2))
    return space.size + 2 * space.gas_size + 3 * space.gas.cells.count, (time.process_time() - start) / steps


def _in_scratch(*words: str, case: str = "") -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "case.toml").write_text(case)
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *words], cwd=scratch, capture_output=True, text=True)
        return time.perf_counter() - start, done.stdout


def measure() -> tuple[dict[str, str], dict[str, bytes]]:
    growth = []
    for name in ("classic_piston", "finned_piston"):
        unknowns, seconds = np.array([time_per_step(name, resolution) for resolution in (1, 2, 3.3)]).T
        cells = [f"{count:.0f}: {1e3 * each:.0f} ms" for count, each in zip(unknowns, seconds, strict=True)]
        growth.append([f"`{name}`", *cells, f"**{np.polyfit(np.log(unknowns), np.log(seconds), 1)[0]:.2f}**"])
    few, many = (float(_in_scratch("-c", _PEAK_MEMORY, str(cycles))[1]) for cycles in (5, 100))
    other = [["peak memory of `finned_piston` at resolution 0.5, 5 and 100 cycles", f"{few:.0f} and {many:.0f} MB"]]
    run = ("run", "case.toml", "--out", "out")
    for label, words, case in (
        ("`axifem --help`", ("--help",), ""),
        ("an unknown key", run, '[geometry]\nkind = "classic"\nbor = "80 mm"\n'),
        ("a wrong unit", run, '[geometry]\nkind = "classic"\nbore = "80 bar"\n'),
        ("an unknown unit", run, '[geometry]\nkind = "classic"\nbore = "80 mmm"\n'),
    ):
        seconds = min(_in_scratch("-m", "axifem", *words, case=case)[0] for _ in range(3))
        other.append([f"answer to {label}", f"{seconds:.2f} s"])
    heading = ["unknowns: time a step", "resolution 1", "2", "3.3", "exponent"]
    return {"growth": markdown(heading, growth), "overheads": markdown(["quantity", "measured"], other)}, {}
