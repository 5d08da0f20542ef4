"""The loss of a gas spring against its Péclet number and its lining's thickness, for three sets of materials.

After Mathie, Markides and White. A slow spring is isothermal and a fast one adiabatic, so the loss peaks between
them. A lining about one thermal penetration depth thick delays the heat most. Lines are the paper's lumped model,
and points the FEM. Takes about three and a half minutes:

    python gas_spring.py [FOLDER]
"""

import math
import sys
from functools import cache
from pathlib import Path

from matplotlib.figure import Figure

import axifem

# The lining's conductivity, density and specific heat, over the gas's conductivity, mid-stroke density and cv.
MATERIALS = {"unity": (1.0, 1.0, 1.0), "plastic": (1.06, 145.1, 0.15), "foam": (0.033, 10.0, 0.07)}
PECLET_NUMBERS = {"lumped": (0.03, 0.1, 0.3, 1, 2, 4, 7, 10, 15, 30), "fem": (0.1, 1, 4, 10, 30)}
THICKNESSES = {"lumped": (0.01, 0.1, 0.3, 0.6, 1, 1.5, 2.5, 5), "fem": (0.01, 0.3, 1, 5)}  # in penetration depths
SHOWN_THICKNESSES, SHOWN_PECLET_NUMBERS = (0.01, 1, 5), (0.1, 1, 10)


def spring(materials: str, peclet: float, thickness: float, model: str) -> axifem.Case:
    """The shipped spring at the Péclet number ω D² / 4α, with a lining `thickness` penetration depths thick."""
    case = axifem.load_case("gas_spring")
    gas, geometry, start = case.gas, case.geometry, case.initial
    squeeze = (geometry.clearance + geometry.stroke) / (geometry.clearance + geometry.stroke / 2)
    density = squeeze * start.pressure / (gas.gas_constant * start.temperature)
    rate = 4 * peclet * gas.conductivity / (density * gas.specific_heat * geometry.bore**2)
    own = {"conductivity": gas.conductivity, "density": density, "specific_heat": gas.specific_heat - gas.gas_constant}
    lining = {key: ratio * own[key] for key, ratio in zip(own, MATERIALS[materials], strict=True)}
    depth = math.sqrt(2 * lining["conductivity"] / (lining["density"] * lining["specific_heat"] * rate))
    coating = {"thickness": thickness * depth, "material": lining}
    return case.with_changes({"motion.period": 2 * math.pi / rate, "walls.coating": coating, "run.model": model})


@cache
def loss(materials: str, peclet: float, thickness: float, model: str) -> float:
    """The net work over the work in and out, in %."""
    result = axifem.run(spring(materials, peclet, thickness, model))
    for warning in result.warnings:
        print(f"{materials}, Pe {peclet}, thickness {thickness}, {model}: {warning}", file=sys.stderr)
    cycle = result.cycles[-1]
    return 100 * cycle.work / (cycle.work_in + cycle.work_out)


def draw() -> Figure:
    figure = Figure(figsize=(10.5, 6.2), layout="constrained")
    axes = figure.subplots(2, 3, sharey=True)
    for materials, (upper, lower) in zip(MATERIALS, axes.T, strict=True):
        for model, style in (("lumped", "-"), ("fem", "o")):
            numbers, thicknesses, hidden = PECLET_NUMBERS[model], THICKNESSES[model], "_" * (model == "fem")
            for index, thickness in enumerate(SHOWN_THICKNESSES):
                losses = [loss(materials, peclet, thickness, model) for peclet in numbers]
                upper.semilogx(numbers, losses, f"{style}C{index}", label=f"{hidden}thickness {thickness}")
            for index, peclet in enumerate(SHOWN_PECLET_NUMBERS, start=3):
                losses = [loss(materials, peclet, thickness, model) for thickness in thicknesses]
                lower.semilogx(thicknesses, losses, f"{style}C{index}", label=f"{hidden}Pe {peclet}")
        upper.set(title=materials, xlabel="Péclet number")
        lower.set(xlabel="thickness in penetration depths")
    for first in axes[:, 0]:
        first.set(ylabel="loss [%]", ylim=(0, None))
        first.legend(frameon=False, fontsize="small")
    figure.suptitle("lines: lumped; points: FEM")
    return figure


if __name__ == "__main__":
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else "results") / "gas_spring.png"
    if picture.exists():
        sys.exit(f"{picture} exists; remove it, or give another folder")
    picture.parent.mkdir(parents=True, exist_ok=True)
    draw().savefig(picture)
    print(f"wrote {picture}")
