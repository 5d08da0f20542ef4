"""Tavares's accumulators side by side: standard, insulated, filled with foam, and thermally boosted.

Each works between 100 and 400 bar at 10 kW. Heat that crosses a temperature difference opens the p-V loop, and is
lost. Foam keeps the gas nearly isothermal, and a booster heats it on its way out. Takes about 15 s:

    python accumulator.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import axifem

MACHINES = {
    "standard": ("accumulator", {}),
    "insulated": ("accumulator", {"lumped.conductance": "50 W/K"}),
    "foam": ("accumulator_foam", {}),
    "boosted": ("accumulator_boosted", {}),
}


def run_all() -> dict[str, axifem.Result]:
    return {label: axifem.run(axifem.load_case(name, changes)) for label, (name, changes) in MACHINES.items()}


def draw(results: dict[str, axifem.Result]) -> Figure:
    figure = Figure(figsize=(9.2, 3.5), layout="constrained")
    pressure, temperature = figure.subplots(1, 2)
    for label, result in results.items():
        history, cycle = result.history, result.cycles[-1]
        last = history["time"] >= cycle.start_time
        litres = history["volume"][last] * 1e3
        pressure.plot(litres, history["pressure"][last] / 1e5, label=f"{label}: {cycle.work_out / 1e3:.0f} kJ out")
        temperature.plot(litres, history["gas_temperature"][last])
    pressure.set(xlabel="gas volume [L]", ylabel="pressure [bar]")
    temperature.set(xlabel="gas volume [L]", ylabel="mean gas temperature [K]")
    pressure.legend(frameon=False)
    return figure


if __name__ == "__main__":
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else "results") / "accumulators.png"
    if picture.exists():
        sys.exit(f"{picture} exists; remove it, or give another folder")
    picture.parent.mkdir(parents=True, exist_ok=True)
    results = run_all()
    for label, result in results.items():
        print(f"{label}: {result.cycles[-1].work_in / 1e3:.1f} kJ in, {result.cycles[-1].work_out / 1e3:.1f} kJ out")
    draw(results).savefig(picture)
    print(f"wrote {picture}")
