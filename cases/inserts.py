"""Rice's fourteen compressions to 690 kPa, with and without wool or tubes, beside his measured temperature rises.

An insert adds surface and heat capacity, so the air stays cooler. Without one, a slow stroke is cooled by free
convection. The second panel shows the water piston's stroke, and the hold that follows. Takes about 15 s:

    python inserts.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import axifem

FLOW_RATES = (4, 8, 16, 20)  # cc/s
# Peak rises in K: by grams of wool (Rice 2011, table 6.1), and for the water piston (section 6.2).
WOOL = {0.0: (15.7, 23.0, 34.7, 41.5), 1.70: (9.7, 11.2, 19.5, 19.8), 5.48: (7.2, 8.5, 8.8, 12.6)}
WATER = {"liquid_piston": 108.8, "minitubes": 14.6}


def peak_rise(name: str, changes: dict) -> float:
    result = axifem.run(axifem.load_case(name, changes))
    return float(result.history["gas_temperature"].max()) - result.case.initial.temperature


def wool_rises(changes: dict) -> dict[float, list[float]]:
    def rise(grams: float, rate: float) -> float:
        return peak_rise("wool_insert", {"insert.mass": f"{grams} g", "motion.flow_rate": f"{rate} cc/s"} | changes)

    return {grams: [rise(grams, rate) for rate in FLOW_RATES] for grams in WOOL}


def draw(rises: dict[float, list[float]]) -> Figure:
    figure = Figure(figsize=(9.2, 3.5), layout="constrained")
    wool, water = figure.subplots(1, 2)
    for index, (grams, measured) in enumerate(WOOL.items()):
        wool.plot(FLOW_RATES, rises[grams], color=f"C{index}", label=f"{grams:.2f} g of wool")
        wool.errorbar([rate + 0.2 * (index - 1) for rate in FLOW_RATES], measured, 7, fmt=f"oC{index}", linewidth=0.6)
    for index, (name, measured) in enumerate(WATER.items(), start=3):
        # Stop once to learn the volume at 690 kPa, and then hold the water there.
        case = axifem.load_case(name)
        peak = axifem.run(case)
        geometry, duration = case.geometry, peak.final.time
        stroke = geometry.clearance + geometry.stroke - (depth := _depth_at_the_end(peak))
        held = {"geometry.clearance": depth, "geometry.stroke": stroke, "run.stop_pressure": None}
        history = axifem.run(case.with_changes(held | {"motion.hold": 2 * duration, "run.cycles": 0.75})).history
        rise = history["gas_temperature"] - case.initial.temperature
        water.plot(history["time"], rise, color=f"C{index}", label=name.replace("_", " "))
        water.errorbar(1.2, measured, 7, fmt=f"oC{index}", linewidth=0.6)
    wool.set(xlabel="flow rate [cc/s]", ylabel="peak rise [K]", title="lines: FEM; points: measured")
    water.set(xlabel="time [s]", ylabel="mean rise [K]", title="water piston: stroke and hold")
    wool.legend(frameon=False)
    water.legend(frameon=False)
    return figure


def _depth_at_the_end(result: axifem.Result) -> float:
    """From the head to the water, which has not left the tubes."""
    geometry, tubes = result.case.geometry, result.case.insert
    height = result.final.volume / geometry.swept_area
    if not tubes:
        return height
    porosity = 1 - tubes.count * (tubes.outer_diameter**2 - tubes.inner_diameter**2) / geometry.bore**2
    return tubes.top + (height - tubes.top) / porosity


if __name__ == "__main__":
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else "results") / "inserts.png"
    if picture.exists():
        sys.exit(f"{picture} exists; remove it, or give another folder")
    picture.parent.mkdir(parents=True, exist_ok=True)
    rises = wool_rises({})
    for grams, measured in WOOL.items():
        for rate, ours, his in zip(FLOW_RATES, rises[grams], measured, strict=True):
            print(f"{grams:.2f} g at {rate:2} cc/s: {ours:5.1f} K, measured {his:5.1f} K")
    for name, his in WATER.items():
        print(f"{name}: {peak_rise(name, {}):.1f} K, measured {his} K")
    draw(rises).savefig(picture)
    print(f"wrote {picture}")
