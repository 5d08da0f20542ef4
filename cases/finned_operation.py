"""Dead volume, speed and wall temperature of the finned piston, FEM beside lumped (Heidari 2015, chapter 7).

Gas left in the dead volume expands again and keeps fresh gas out. A slow stroke gives the heat time to reach the
fins. Warm fins heat the gas, so that each kilogram takes more work.

About a minute of CPU time: python finned_operation.py [FOLDER]
Each study writes sweep.csv and sweep.png into a folder of its own. Points that are there already are kept.
"""

import sys
from pathlib import Path

import axifem

# For each study: the key, its values, and what else differs from the shipped machine.
STUDIES = {
    # The shipped collector and the gaps alone hold 46 cm^3, so this study halves the collector's height.
    "dead_volume": (
        "geometry.dead_volume",
        ["35 cm^3", "55 cm^3", "75 cm^3"],
        {"geometry.collector_height": "0.75 mm"},
    ),
    "speed": ("motion.period", ["0.99 s", "1.98 s", "3.96 s", "7.92 s"], {}),
    # The first cycle starts with gas that has not met the walls yet, so the second one counts.
    "wall_temperature": (
        "walls.temperature",
        ["250 K", "293 K", "350 K", "450 K"],
        {"walls": {"model": "isothermal"}, "run.cycles": 2},
    ),
}


def study(name: str, out: Path, models: tuple[str, ...] = ("fem", "lumped")):
    key, values, changes = STUDIES[name]
    case = axifem.load_case("finned_piston", changes)
    return axifem.sweep(case, out / name, vary={key: values, "run.model": models}, progress=True)


if __name__ == "__main__":
    for name in STUDIES:
        print(study(name, Path(sys.argv[1] if sys.argv[1:] else "results/finned_operation")), end="\n\n")
