"""Optimal strokes, against Rice's (2011) chapter 10 and appendix G."""

import axifem
from axifem.studies.trajectory import trajectory
from validation.findings import Findings, Row

POWERS = {"compression": {50: 516, 80: 66, 99: 2.4}, "expansion": {50: 290, 80: 56}}  # W, by efficiency in %


def measure() -> Findings:
    rows = []
    for process, powers in POWERS.items():
        changes = {"trajectory.process": process, "trajectory.efficiencies": [percent / 100 for percent in powers]}
        strokes = trajectory(axifem.load_case("optimal_stroke", changes)).strokes
        for (percent, power), stroke in zip(powers.items(), strokes, strict=True):
            quantity = f"optimal {process}: power at {percent} %"
            rows.append(Row(quantity, "W", power, stroke.outcome.power, "computed", "trajectory"))
    efficiency = trajectory(axifem.load_case("optimal_stroke_megawatt")).strokes[0].outcome.efficiency
    rows.append(Row("optimal compression: efficiency at 1 MW", "", 0.803, efficiency, "computed", "trajectory"))
    return Findings("Rice 2011", rows)
