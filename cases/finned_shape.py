"""The finned piston's stroke-to-bore ratio, fin count and gap: one at a time, and the best of all three together.

More fins and a narrower bore cool the gas better. But each gap adds dead volume, and a long stroke adds friction.
The aim is the exergy efficiency with friction, in the first cycle. The lumped model searches, and the FEM checks.
Held as in `finned_piston`: swept volume, period, rod, collector height, tip clearance, valves and seal.

About five minutes of CPU time: python finned_shape.py [FOLDER]
It writes shape.csv (SI, unless a column says otherwise), one_at_a_time.png and optimum.png into a new folder.
"""

import csv
import math
import sys
from itertools import product
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from scipy.optimize import brentq

import axifem


class Design(NamedTuple):
    ratio: float = 0.8  # stroke over bore
    chambers: int = 10  # one for each fin
    gap: float = 0.1  # mm


CASE = axifem.load_case("finned_piston")
AIM = "exergy_efficiency_with_friction"
MODELS = ("fem", "lumped")
ALONE = {"ratio": (0.2, 0.4, 0.8, 1.43, 2.34, 4), "chambers": (4, 10, 20, 30, 40), "gap": (0.05, 0.1, 0.2, 0.3)}
# The narrowest gap here and the thinnest fin stand for what a workshop can make.
GRID = {"ratio": (0.3, 0.45, 0.6, 0.8, 1.1), "chambers": (20, 30, 40, 50, 60), "gap": (0.05, 0.075, 0.1)}
THINNEST_FIN = 0.8  # mm
LABELS = {"ratio": "stroke / bore", "chambers": "fins", "gap": "gap [mm]"}


def geometry(design: Design) -> dict:
    """The `[geometry]` table of a design. Its dead volume is that of the gaps, collectors and tip clearance."""
    built = CASE.geometry
    rod, swept, gap = built.rod_diameter, built.swept_area * built.stroke, design.gap / 1e3
    bore = brentq(lambda bore: math.pi / 4 * (bore**2 - rod**2) * design.ratio * bore - swept, rod, 10)
    stroke = design.ratio * bore
    area, fin_length = swept / stroke, stroke + built.fin_length - built.stroke
    gaps = (design.chambers - 1) * math.pi * (bore + rod) / 2 * gap
    collectors = built.collector_height * (2 * area - (1 - built.collector_porosity) * (area - gaps))
    dead_volume = gaps * fin_length + collectors + area * built.tip_clearance
    sizes = {"bore": bore, "stroke": stroke, "fin_length": fin_length, "dead_volume": dead_volume}
    return built.model_dump() | sizes | {"chambers": design.chambers, "gap": gap}


def fin_thickness(design: Design) -> float:
    """mm."""
    return 1e3 * (geometry(design)["bore"] - CASE.geometry.rod_diameter) / 2 / design.chambers - design.gap


def evaluate(designs: list[Design], model: str) -> dict[Design, dict]:
    """The last cycle of each design that ran and delivered gas."""
    designs = list(dict.fromkeys(designs))
    case = CASE.with_changes({"run.model": model})
    rows = axifem.sweep(case, vary={"geometry": [geometry(design) for design in designs]}, progress=True).rows
    for design, row in zip(designs, rows, strict=True):
        if remark := row["reason"] or row["warnings"] or ("" if row[AIM] else "it delivers no gas"):
            print(f"{design}, {model}: {remark}", file=sys.stderr)
    return {design: row for design, row in zip(designs, rows, strict=True) if row.get(AIM)}


def line(centre: Design, key: str, values) -> list[Design]:
    return [centre._replace(**{key: value}) for value in values]


def best(rows: dict[Design, dict]) -> Design:
    return max(rows, key=lambda design: rows[design][AIM])


def one_at_a_time(models=MODELS) -> dict[str, dict[Design, dict]]:
    designs = [design for key, values in ALONE.items() for design in line(Design(), key, values)]
    return {model: evaluate(designs, model) for model in models}


def optimum(confirm: bool = True) -> dict[str, dict[Design, dict]]:
    """The lumped model on the whole grid, and the FEM at its best point and at that point's neighbours."""
    grid = [Design(*values) for values in product(*GRID.values())]
    searched = evaluate([design for design in grid if fin_thickness(design) >= THINNEST_FIN], "lumped")
    centre, near = best(searched), []
    for key, values in GRID.items():
        place = values.index(getattr(centre, key))
        near += [design for design in line(centre, key, values[max(place - 1, 0) : place + 2]) if design in searched]
    return ({"fem": evaluate(near, "fem")} if confirm else {}) | {"lumped": searched}


def draw(results: dict[str, dict[Design, dict]], centre: Design, values: dict) -> Figure:
    """Both efficiencies along each key, with the other two keys as in `centre`."""
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, key in zip(figure.subplots(1, 3, sharey=True), values, strict=True):
        for (model, rows), name in product(results.items(), ("exergy_efficiency", AIM)):
            designs = [design for design in line(centre, key, values[key]) if design in rows]
            axes.plot(
                [getattr(design, key) for design in designs],
                [100 * rows[design][name] for design in designs],
                "o-" if model == "fem" else "x--",
                color="C0" if name == AIM else "C7",
                label=f"{'FEM' if model == 'fem' else model}, {'with' if name == AIM else 'without'} friction",
            )
        axes.set(xlabel=LABELS[key])
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="exergy efficiency [%]")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def study(out: Path, models=MODELS) -> tuple[dict, dict]:
    if out.exists():
        sys.exit(f"{out} exists; remove it, or name another folder")
    out.mkdir(parents=True)
    alone, joint = one_at_a_time(models), optimum(confirm="fem" in models)
    draw(alone, Design(), ALONE).savefig(out / "one_at_a_time.png")
    draw(joint, best(joint["lumped"]), GRID).savefig(out / "optimum.png")
    names = ("work", "friction_work", "mass_out", "exergy_efficiency", AIM, "warnings")
    with (out / "shape.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["model", *LABELS.values(), "dead_volume", *names])
        for model in models:
            for design, row in (alone[model] | joint[model]).items():
                table.writerow([model, *design, geometry(design)["dead_volume"], *(row[name] for name in names)])
    return alone, joint


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "results/finned_shape")
    for model, rows in study(folder)[1].items():
        print(f"best by the {model} model: {best(rows)}, {100 * rows[best(rows)][AIM]:.1f} %")
    print(f"the table and the figures are in {folder}")
