"""The running temperature and the warm-up, against plain cycling."""

import numpy as np
import pytest
from machines import compressor, spring
from pytest import approx

import axifem
from axifem.fem.discretisation.elements import at_points
from axifem.running.machine import chamber_model, stage_cases

pytestmark = pytest.mark.slow


def light_walls(model, density):
    """A gas spring whose loss warms its walls by some kelvins, within dozens of cycles."""
    material = {"density": density, "specific_heat": 900.0, "conductivity": 20.0}
    walls = {"material": material, "outside": {"film_coefficient": 1.0}}
    gas = {"geometry.clearance": 0.02}
    return spring({"run.model": model, "run.resolution": 0.5, "walls": walls} | gas)


@pytest.mark.parametrize("model", ["lumped", "fem"])
def test_the_periodic_state_is_where_plain_cycling_ends(model):
    case = light_walls(model, 3.0)
    plain, quick = (axifem.run(case.with_changes(run)) for run in ({"run.cycles": 45}, {"run.until": "periodic"}))
    assert plain.cycles[len(quick.cycles) - 1].wall_temperature < plain.final.wall_temperature - 0.2  # not there yet
    assert quick.periodic and len(quick.cycles) <= 25
    assert quick.cycles[-1].solid_temperatures == approx(plain.cycles[-1].solid_temperatures, abs=0.15)
    assert quick.final.gas_temperature == approx(plain.final.gas_temperature, abs=0.15)


@pytest.mark.parametrize(("model", "phase", "share"), [("fem", 0.0, 0.05), ("fem", 0.5, 0.05), ("lumped", 0.0, 0.2)])
def test_one_cycle_tells_how_far_sliding_fins_have_still_to_cool(model, phase, share):
    """In gas so thin that its work warms nothing, all metal ends at the temperature of the water around it."""
    case = axifem.load_case("three_stage", {"run.model": model, "run.resolution": 0.5, "gas.model": "ideal"})
    changes = {
        "valves": None,
        "seal": None,
        "initial.pressure": 100.0,
        "walls.outside.temperature": 283.0,
        "motion.ramp": 0.4,
        "run.until": "periodic",
    }
    case = stage_cases(case)[1].with_changes(changes)
    chamber = chamber_model(case)(case, phase=phase)
    start = chamber.solid_state()
    for _ in chamber.advance(chamber.motion.period):
        pass
    end = chamber.solid_state()
    assert end.max() > 292 and end + chamber.distance_to_periodic(end - start, 0.0) == approx(283.0, abs=share * 10)


def test_the_linear_model_of_a_cycle_conserves_the_heat_of_a_sliding_liner():
    """With no gas to speak of and no cooling, a rough pattern of temperature can only spread."""
    changes = {"run.model": "fem", "run.resolution": 0.5, "run.until": "periodic", "initial.pressure": 1.0}
    walls = {"material": "steel", "outside": {"film_coefficient": 1e-12}}
    case = spring(changes | {"walls": walls, "gas.conductivity": 1e-12, "motion.period": 0.05})
    chamber = chamber_model(case)(case)
    for _ in chamber.advance(chamber.motion.period):
        pass
    nodes, capacity = chamber._problem.space.solid.nodes, chamber._level.solid_capacity
    first = last = np.random.default_rng(0).normal(size=chamber._problem.space.size)
    for step in chamber._acceleration(0.0)._steps(chamber._cycle):
        last = step(last)
    gained = capacity * at_points((last - first)[nodes])
    assert abs(gained.sum()) < 1e-6 * np.abs(gained).sum()


def test_heavy_walls_in_still_air_shed_what_they_take_within_25_cycles():
    result = axifem.run(compressor({"walls": {"outside": {"kind": "still_air"}}, "run.until": "periodic"}))
    assert result.periodic and len(result.cycles) <= 25 and result.final.wall_temperature > 305
    assert result.cycles[-1].heat_to_outside == approx(result.cycles[-1].heat_to_walls, rel=0.02)


def test_the_warm_up_follows_plain_cycling(tmp_path):
    case = light_walls("lumped", 10.0)
    plain, jumped = axifem.run(case.with_changes({"run.cycles": 45})), tmp_path / "warm_up.csv"
    result = axifem.run(case.with_changes({"run.warm_up": True}), tmp_path)
    time, temperature = np.loadtxt(jumped, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    along = np.array([(cycle.running_time, cycle.wall_temperature) for cycle in plain.cycles]).T
    covered = time <= 90
    assert result.periodic and 4 < covered.sum() < 20
    assert temperature[covered] - 300 == approx(np.interp(time[covered], *along) - 300, rel=0.04)


def test_too_few_cycles_warn():
    result = axifem.run(light_walls("lumped", 100.0).with_changes({"run.until": "periodic", "run.cycles": 3}))
    assert result.periodic is False and any("not periodic" in warning for warning in result.warnings)


def test_walls_that_nothing_cools_have_no_periodic_state():
    with pytest.raises(axifem.RunError, match="not settle"):
        axifem.run(
            spring({"walls": {"outside": {"film_coefficient": 0.0}}, "run.resolution": 0.25, "run.until": "periodic"})
        )


def test_a_liquid_piston_that_drowns_its_foam_becomes_periodic():
    """The foam's heat leaves with the liquid, and never passes the walls."""
    foam = {"geometry.piston": "liquid", "insert": {"kind": "foam", "porosity": 0.95, "pores_per_inch": 20}}
    run = {"run.model": "fem", "run.resolution": 0.35, "run.until": "periodic", "run.cycles": 12}
    result = axifem.run(compressor(foam | run | {"walls": {"outside": {"film_coefficient": 300}}}))
    last = result.cycles[-1]
    assert result.periodic and last.heat_to_outside < last.heat_to_walls / 2
    assert last.heat_to_outside == approx(last.heat_to_walls - last.heat_by_surface["insert"], abs=0.02 * last.work)


def test_a_coarse_expander_takes_from_outside_what_its_gas_takes():
    valves = {"suction_pressure": 4e5, "discharge_pressure": 1e5, "timing": {"inlet": [0.5, 0.66], "outlet": [0, 0.45]}}
    run = {"run.model": "fem", "run.resolution": 0.35, "run.until": "periodic", "run.cycles": 10}
    changes = {f"valves.{key}": value for key, value in valves.items()} | {"walls.model": "conjugate"}
    result = axifem.run(compressor(changes | run))
    assert result.periodic and result.cycles[-1].heat_to_walls < -1
    assert result.cycles[-1].heat_to_outside == approx(result.cycles[-1].heat_to_walls, rel=0.02)
