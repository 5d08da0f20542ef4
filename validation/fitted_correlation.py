"""The lumped model against the FEM, with the default and with the fitted correlation, at three speeds."""

import tempfile
import tomllib

import axifem
from validation.findings import Findings, markdown

SPEEDS = {"half": 0.5, "as fitted": 1.0, "twice": 2.0}


def rows_of(name: str) -> list[list[object]]:
    case = axifem.load_case(f"{name}_piston", {"output.pictures": False})
    with tempfile.TemporaryDirectory() as folder:
        comparison = axifem.compare(case, folder)
    assert comparison.fitted
    fitted, rows = tomllib.loads(comparison.fitted.lines), []
    for label, speed in SPEEDS.items():
        moved = case.with_changes(
            {"motion.period": case.motion.period / speed, "motion.ramp": case.motion.ramp / speed}
        )
        fem = comparison.fem if speed == 1 else axifem.run(moved).cycles[-1]
        cycles = [
            axifem.run(moved.with_changes({"run.model": "lumped"} | lumped)).cycles[-1] for lumped in ({}, fitted)
        ]
        errors = [
            f"{100 * (getattr(cycle, key) / getattr(fem, key) - 1):+.1f} %"
            for key in ("work", "heat_to_walls", "mass_out")
            for cycle in cycles
        ]
        rows.append([name, label, fem.work, *errors])
    return rows


def measure() -> Findings:
    heading = ["piston", "speed", "FEM work, J", "work", "work, fitted", "heat", "heat, fitted", "mass", "mass, fitted"]
    return Findings("", [], {"fitted correlation": markdown(heading, rows_of("classic") + rows_of("finned"))})
