// A finned piston at top dead centre. Lengths are in m, and fins.geo does the drawing.
// axifem sets these numbers from the case. The defaults are Heidari's (2015) machine, for a look in gmsh.

DefineConstant[
  bore = 0.12, stroke = 0.096, rod_diameter = 0.02, wall_thickness = 0.02,
  chambers = 10, gap = 1e-4, fin_length = 0.105, dead_volume = 55e-6,
  collector_height = 1.5e-3, collector_porosity = 0.5,
  gas_layer = 0.0015,  // thinnest thermal layer in the gas
  wall_layer = 0.008   // size of the metal's cells next to the gas
];
Include "fins.geo";

axis = 0;
Call FinnedStage;
Call FinnedGroups;
