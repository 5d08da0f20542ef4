"""The lumped model's work against the FEM's, with the default and with the fitted correlation, at three speeds.

Rewrites the table in docs/lumped.md. Takes about two minutes:

    python validation/fitted_correlation.py
"""

import re
import tempfile
import tomllib
from pathlib import Path

import axifem

PAGE = Path(__file__).resolve().parent.parent / "docs" / "lumped.md"
START, END = "<!-- validation/fitted_correlation.py -->", "<!-- end -->"
SPEEDS = {"half": 0.5, "as fitted": 1.0, "twice": 2.0}


def rows_of(name: str) -> list[str]:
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
        rows.append(f"| {name} | {label} | {fem.work:.1f} | {' | '.join(errors)} |")
    return rows


def main() -> None:
    heading = "| piston | speed | FEM work, J | work | work, fitted | heat | heat, fitted | mass | mass, fitted |"
    table = "\n".join([heading, "|---" * 9 + "|", *rows_of("classic"), *rows_of("finned")])
    print(table)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(f"{START}.*?{END}", f"{START}\n{table}\n{END}", text, flags=re.DOTALL), encoding="utf-8")


if __name__ == "__main__":
    main()
