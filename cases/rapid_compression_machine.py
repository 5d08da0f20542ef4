"""A creviced piston beside a flat one: the crevice swallows the corner vortex.

A flat piston scrapes the cold layer off the liner and rolls it into the hot core. Both machines here have the
same dead volume. About 20 s: python rapid_compression_machine.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyvista

import axifem

out = Path("results/rapid_compression_machine")
case = axifem.load_case("rapid_compression_machine", {"output.pictures": False})
creviced = axifem.run(case, out / "creviced", progress=True)
flat_piston = {"kind": "classic", "bore": 0.05, "stroke": 0.17, "clearance": creviced.final.volume / (np.pi * 0.025**2)}
flat = axifem.run(case.with_changes({"geometry": flat_piston}), out / "flat", progress=True)

figure, axes = plt.subplots(1, 2, figsize=(9, 5), sharey=True, layout="constrained")
for axis, name in zip(axes, ("flat", "creviced"), strict=True):
    series = pyvista.get_reader(out / name / "fields.pvd")
    series.set_active_time_value(series.time_values[-1])
    frame = series.read()[0]
    gas = frame.extract_cells(frame["region"] == 0).triangulate()
    (r, z), temperature = gas.points[:, :2].T * 1e3, gas["temperature"]
    colours = axis.tricontourf(r, z, gas.cells.reshape(-1, 4)[:, 1:], temperature, np.linspace(280, 760, 25))
    axis.set(title=f"{name} piston, 60 ms after compression", xlabel="r [mm]", aspect="equal")
    print(f"{name}: the core's temperature varies by {np.ptp(temperature[(r < 20) & (abs(z + 7) < 3)]):.0f} K")
axes[0].set_ylabel("z [mm]")
figure.colorbar(colours, label="temperature [K]")
figure.savefig(out / "comparison.png", dpi=90)
