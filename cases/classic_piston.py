"""Heidari's classic piston from Python: one cycle from 1 to 5.8 bar, and where its heat goes."""

import axifem

case = axifem.load_case(
    {
        "geometry": {"kind": "classic", "bore": "121 mm", "stroke": "98 mm", "clearance": "5 mm"},
        "walls": {"material": "aluminium", "temperature": "293 K"},
        "motion": {"kind": "linear", "period": "1.98 s", "ramp": "20 ms"},
        "valves": {"suction_pressure": "1 bar", "discharge_pressure": "5.8 bar", "diameter": "6 mm"},
        "seal": {"friction_compression": 0.18, "friction_expansion": 0.1, "preload_fraction": 0.25},
        "run": {"gravity": 0},
    }
)
result = axifem.run(case, out="results/classic_piston", progress=True)
print(result)

cycle = result.cycles[-1]
for surface, heat in cycle.heat_by_surface.items():
    print(f"{surface}: {heat:.1f} J, at a mean flux of {cycle.heat_flux_by_surface[surface]:.0f} W/m^2")
