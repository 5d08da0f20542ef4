"""The temperature and the moving mesh of an FEM run, in ParaView.

    pvpython with_paraview.py RESULTS_FOLDER        (with no screen: xvfb-run -a pvpython ...)

Writes `paraview.0000.png` and so on in the working folder. The left half shows the field, and the right the mesh.
"""

import sys

from paraview import simple

series = simple.PVDReader(FileName=f"{sys.argv[1]}/fields.pvd")
view = simple.CreateRenderView(ViewSize=[900, 1000], OrientationAxesVisibility=0, CameraParallelProjection=1)
view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]

mirrored = simple.Transform(Input=series)  # x is the radius
mirrored.Transform.Scale = [-1, 1, 1]
field = simple.Show(mirrored, view, Ambient=1, Diffuse=0, NonlinearSubdivisionLevel=2)
simple.ColorBy(field, ("POINTS", "temperature"))
mesh = simple.Show(series, view, Representation="Surface With Edges", Ambient=1, Diffuse=0, EdgeColor=[0, 0, 0])
simple.ColorBy(mesh, ("CELLS", "region"))
# Each four numbers are a region and its red, green and blue. Gas, region 0, is white.
simple.GetColorTransferFunction("region").RGBPoints = [0, 1, 1, 1, 1, 1, 0.8, 0.4, 2, 0.5, 0.8, 1, 6, 0.6, 0.9, 0.6]

extremes = []
for time in series.TimestepValues:
    series.UpdatePipeline(time)
    extremes += series.PointData["temperature"].GetRange()
colours = simple.GetColorTransferFunction("temperature")
colours.AutomaticRescaleRangeMode = "Never"
colours.RescaleTransferFunction(min(extremes), max(extremes))
field.SetScalarBarVisibility(view, True)
bar = simple.GetScalarBar(colours, view)
bar.Title, bar.ComponentTitle, bar.RangeLabelFormat = "temperature [K]", "", "%.0f"
bar.TitleColor = bar.LabelColor = [0, 0, 0]

simple.ResetCamera(view)
simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
simple.SaveAnimation("paraview.png", view)
