// The three finned stages of cases/three_stage.toml side by side, at top dead centre. Lengths are in m.
// The solver meshes each stage on its own axis, with the same macro.
//
// The first stage is Heidari's (2015) as built. All have one stroke, and swept areas that give one force at
// 5.8, 34 and 200 bar (his section 1.5). The dimensions of the second and third stage are our own.

bores[]             = {0.120,  0.0528, 0.0225};
rod_diameters[]     = {0.020,  0.020,  0.010};
wall_thicknesses[]  = {0.020,  0.015,  0.010};
chamber_counts[]    = {10,     6,      4};
gaps[]              = {1e-4,   5e-5,   3e-5};
dead_volumes[]      = {55e-6,  9.4e-6, 1.6e-6};
collector_heights[] = {1.5e-3, 1e-3,   1e-3};
gas_layers[]        = {1.5e-3, 6e-4,   2.5e-4};  // a denser gas has thinner thermal layers
stroke = 0.096; fin_length = 0.105; collector_porosity = 0.5; wall_layer = 0.008;

Include "fins.geo";

axis = 0;
For stage In {0:2}
  bore = bores[stage]; rod_diameter = rod_diameters[stage]; wall_thickness = wall_thicknesses[stage];
  chambers = chamber_counts[stage]; gap = gaps[stage]; dead_volume = dead_volumes[stage];
  collector_height = collector_heights[stage]; gas_layer = gas_layers[stage];
  Call FinnedStage;
  axis += bore / 2 + wall_thickness + 0.02;
EndFor
Call FinnedGroups;
