"""What typical jobs take, each in a process of its own and with no pictures."""

import os
import pickle
import subprocess
import sys
import tempfile
import time

import axifem
from benchmarks.machines import BLOWDOWN, MACHINES
from validation.findings import markdown

# Linux's own high-water mark: getrusage would report the parent's if that is higher.
_RUN = """
import pickle, re, sys, axifem
result = axifem.run(pickle.load(sys.stdin.buffer), "out")
memory = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(result.solve_seconds, memory, len(result.cycles), len(result.history["time"]) - 1)
"""
_PERIODIC = {"run.until": "periodic", "run.cycles": 40}
_DRY = {"spray": None, "gas.relative_humidity": None, "run.flow": "turbulent"}
JOBS = {
    "`air_compressor`, lumped model": axifem.load_case("air_compressor", {"run.model": "lumped"}),
    **{f"`{name}`, laminar": axifem.load_case(name) for name in ("classic_piston", "finned_piston")},
    **{name: case.with_changes({"run.cycles": 2}) if case.valves else case for name, case in MACHINES.items()},
    "`air_compressor`, to its periodic state": axifem.load_case("air_compressor", _PERIODIC),
    "`hydrogen_tank`, filled in 60 s": axifem.load_case("hydrogen_tank"),
    "methane vessel of 2.7 m³, emptied in 1000 s": BLOWDOWN,
    "`spray_compressor`": axifem.load_case("spray_compressor"),
    "`spray_compressor` with dry air and no spray": axifem.load_case("spray_compressor", _DRY),
}


def run_alone(case: axifem.Case, **environment: str) -> list[float]:
    """Seconds on the clock and of solving, the peak memory in MB, the cycles and the steps."""
    with tempfile.TemporaryDirectory() as scratch:
        given, start = pickle.dumps(case.with_changes({"output.pictures": False})), time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-c", _RUN], cwd=scratch, input=given, env=os.environ | environment
        )
        return [time.perf_counter() - start, *map(float, printed.split())]


def measure() -> tuple[dict[str, str], dict[str, bytes]]:
    rows = []
    for name, case in JOBS.items():
        run_alone(case.with_changes({"run.until": None, "run.cycles": 0.02}))  # this fills the caches
        whole, solver, memory, cycles, steps = run_alone(case)
        rows.append([name, f"{cycles:g}", f"{steps:g}", f"{solver:.1f} s", f"{whole:.1f} s", f"{memory:.0f} MB"])
    return {"jobs": markdown(["job", "cycles", "steps", "solver", "whole process", "peak memory"], rows)}, {}
