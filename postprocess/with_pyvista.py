"""The hottest frame of an FEM run as a cut-away solid of revolution, and the temperature along a radius.

    python with_pyvista.py RESULTS_FOLDER

Writes `revolved.png` and `radial_profile.csv` in the working folder. Needs pyvista 0.47 or later, and no screen.
"""

import sys

import numpy as np
import pyvista

reader = pyvista.get_reader(f"{sys.argv[1]}/fields.pvd")


def frame_at(time: float) -> pyvista.UnstructuredGrid:
    reader.set_active_time_value(time)
    return reader.read()[0]


time = max(reader.time_values, key=lambda time: frame_at(time)["temperature"].max())
frame = frame_at(time)
gas = frame.extract_cells(frame["solid"] == 0)

# In the files x is the radius and y the height.
height = gas.points[gas["temperature"].argmax(), 1]
line = frame.sample_over_line((0, height, 0), (frame.bounds[1], height, 0), resolution=400)
profile = np.column_stack([line.points[:, 0], line["temperature"]])[line["vtkValidPointMask"] == 1]
np.savetxt("radial_profile.csv", profile, delimiter=",", header="radius (m),temperature (K)")

section = frame.extract_surface(algorithm="dataset_surface").triangulate()
body = section.extrude_rotate(angle=270, resolution=54, rotation_axis=(0, 1, 0), capping=True)
plotter = pyvista.Plotter(off_screen=True)
plotter.add_mesh(
    body,
    scalars="temperature",
    cmap="RdYlBu_r",
    ambient=0.3,
    scalar_bar_args={"title": "temperature [K]", "vertical": True, "fmt": "%.0f", "position_x": 0.85},
)
plotter.add_text(f"t = {time:.4g} s")
plotter.view_vector((1, 0.45, 1), viewup=(0, 1, 0))
plotter.screenshot("revolved.png")
