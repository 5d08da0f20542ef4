"""The three-stage machine at its periodic state."""

import axifem
from validation.findings import Findings, markdown

QUANTITIES = {  # label: name, size of the unit, format
    "discharge pressure, bar": ("discharge_pressure", 1e5, ".3g"),
    "discharge temperature, K": ("discharge_temperature", 1, ".0f"),
    "mass delivered, g": ("mass_out", 1e-3, ".4f"),
    "specific work, kJ/kg": ("specific_work", 1e3, ".1f"),
    "isothermal specific work, kJ/kg": ("isothermal_specific_work", 1e3, ".1f"),
    "isothermal efficiency, %": ("isothermal_efficiency", 0.01, ".1f"),
    "energy defect": ("energy_defect", 1, ".0e"),
}


def measure() -> Findings:
    result = axifem.run("three_stage")
    cycles = [part.cycles[-1] for part in (*result.stages, result)]
    shapes = [stage.geometry for stage in result.case.stages]
    rows = [
        ["bore and rod, mm", *(f"{each.bore * 1e3:g}, {each.rod_diameter * 1e3:g}" for each in shapes), ""],
        ["chambers and gap, mm", *(f"{each.chambers}, {each.gap * 1e3:g}" for each in shapes), ""],
    ]
    for label, (name, size, layout) in QUANTITIES.items():
        rows.append([label, *(format(getattr(cycle, name) / size, layout) for cycle in cycles)])
    table = markdown(["", "stage 1", "stage 2", "stage 3", "machine"], rows)
    ending = f"It is {result.message}, which take about {result.solve_seconds / 60:.0f} minutes of one core."
    return Findings("", [], {"three stage": "\n\n".join([table, ending, *result.warnings])})
