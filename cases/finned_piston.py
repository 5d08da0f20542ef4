"""Heidari's finned piston from Python: one cycle from 1 to 5.8 bar, resolved and lumped."""

import axifem

cylinder = {"bore": "120 mm", "rod_diameter": "20 mm", "stroke": "96 mm", "wall_thickness": "20 mm"}
fins = {"chambers": 10, "gap": "0.1 mm", "fin_length": "105 mm", "dead_volume": "55 cm^3"}
case = axifem.load_case(
    {
        "geometry": {"kind": "finned", **cylinder, **fins},
        "walls": {"material": "aluminium", "temperature": "293 K"},
        "motion": {"kind": "linear", "period": "1.98 s", "ramp": "20 ms"},
        "valves": {"suction_pressure": "1 bar", "discharge_pressure": "5.8 bar", "diameter": "6 mm"},
        "seal": {"friction_compression": 0.2, "friction_expansion": 0.15, "preload_fraction": 0.2},
        "run": {"gravity": 0},
    }
)
resolved = axifem.run(case, out="results/finned_piston", progress=True)
lumped = axifem.run(case.with_changes({"run.model": "lumped"}))

print(resolved)
print(f"resolved {resolved.cycles[-1].specific_work:.0f} J/kg, lumped {lumped.cycles[-1].specific_work:.0f} J/kg")
