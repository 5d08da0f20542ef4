"""Vapour, fog and drops in the FEM, against exact solutions and with the rest of a machine."""

import gc
import math
import weakref

import numpy as np
import pytest
from machines import AREA, GAS_CONSTANT, SPECIFIC_HEAT, compressor, spring, two_stages
from pytest import approx
from scipy.integrate import solve_ivp

import axifem
from axifem.fem import model
from axifem.fem.equations.equation import Equation, Sources
from axifem.physics.water.properties import water

pytestmark = pytest.mark.slow

FEM = {"run.model": "fem", "run.flow": "navier-stokes", "run.resolution": 1.0}
COARSE = FEM | {"run.resolution": 0.4}
OIL = {"density": 1000.0, "specific_heat": 4000.0}
NOZZLE = {"flow": 1e-3, "speed": 8.0, "cone_angle": "60 deg"}
CV, MOLAR_RATIO = SPECIFIC_HEAT - GAS_CONSTANT, GAS_CONSTANT / 461.52


def vessel(duration, changes):
    return spring(FEM | {"motion": {"kind": "rest", "period": duration}, "geometry.clearance": 0.04} | changes)


def saturated(temperature, pressure):
    own = water().saturation_pressure(temperature)
    return MOLAR_RATIO * own / (pressure - own)


def assert_balanced(result):
    for cycle in result.cycles:
        assert abs(cycle.energy_defect) < 1e-3 and abs(cycle.mass_defect) < 1e-9 and abs(cycle.water_defect) < 1e-9


def test_a_still_mist_cools_its_gas_along_one_exponential():
    spray = {"liquid": OIL, "diameter": 4e-5, "loading": 0.3, "temperature": 300.0}
    result = axifem.run(vessel(0.01, {"spray": spray, "initial.temperature": 400.0}))
    rate, share = 12 * 0.026 / 1000 / 4e-5**2 * (1 / 4000 + 0.3 / CV), 1200 / (1200 + CV)
    assert result.final.gas_temperature == approx(400 - 100 * share * (1 - math.exp(-0.01 * rate)), abs=0.1)
    assert_balanced(result)


def test_a_fine_mist_makes_a_gas_of_more_heat_capacity():
    spray = {"liquid": OIL | {"density": 1e5}, "diameter": 3e-7, "loading": 0.5}
    result = axifem.run(spring(FEM | {"spray": spray, "run.cycles": 0.5}))
    assert result.final.gas_temperature == approx(300 * 11 ** (GAS_CONSTANT / (CV + 2000)), abs=0.3)
    assert result.cycles[0].field_temperature_max < result.final.gas_temperature + 1
    assert_balanced(result)


def test_a_mist_settles_as_one_drop_falls():
    def falling(time, state):
        drag = 18 * 1.8e-5 / 1000 / 5e-5**2 * (1 + 0.15 * (1.161 * abs(state[1]) * 5e-5 / 1.8e-5) ** 0.687)
        return state[1], 9.81 * (1 - 1.161 / 1000) - drag * state[1]

    spray = {"liquid": OIL, "diameter": 5e-5, "loading": 1e-3}
    result = axifem.run(vessel(0.25, {"spray": spray, "run.gravity": 9.81}))
    fallen = solve_ivp(falling, (0, 0.25), (0.0, 0.0), rtol=1e-8).y[0, -1]
    assert result.cycles[0].liquid_drained / result.history["liquid_mass"][0] == approx(fallen / 0.04, rel=0.02)


def diffused(difference, temperature, duration):
    """kg/m² through a plane wall. In the mass coordinate the layer is exact, since ρ²D hardly varies across it."""
    diffusivity = 1.87e-10 * temperature**2.072 * 1.01325
    return 2 * difference * 1e5 / GAS_CONSTANT / temperature * math.sqrt(diffusivity * duration / math.pi)


def test_a_cold_wall_takes_vapour_and_its_latent_heat_as_a_half_space_would():
    cold = {"geometry.bore": 0.4, "geometry.clearance": 0.4, "initial.temperature": 310.0}
    cold |= {"walls": {"model": "isothermal", "temperature": 280.0}}
    humid, dry = (axifem.run(vessel(0.1, cold | {"gas.relative_humidity": each})) for each in (0.25, None))
    own = 0.25 * water().saturation_pressure(310.0)
    expected = diffused(MOLAR_RATIO * own / (1e5 - own) - saturated(280.0, 1e5), 295.0, 0.1) * 1.5 * math.pi * 0.4**2
    cycle = humid.cycles[0]
    assert cycle.liquid_drained == approx(expected, rel=0.05) and cycle.evaporated_mass == approx(-expected, rel=0.05)
    assert cycle.heat_to_walls - dry.cycles[0].heat_to_walls == approx(2.48e6 * cycle.liquid_drained, rel=0.05)
    assert_balanced(humid)


def test_a_water_piston_evaporates_into_dry_gas_and_a_dry_wall_does_not():
    still = {"gas.relative_humidity": 0.0, "walls": {"model": "isothermal"}}
    wet = axifem.run(vessel(1.0, still | {"geometry.piston": "liquid"}))
    assert wet.final.vapour_mass == approx(diffused(saturated(300.0, 1e5), 300.0, 1.0) * AREA, rel=0.05)
    assert axifem.run(vessel(1.0, still)).final.vapour_mass == 0


def test_drops_that_evaporate_wholly_leave_their_latent_heat_behind():
    spray = {"diameter": 1e-5, "loading": 0.01, "temperature": 300.0}
    result = axifem.run(vessel(0.2, {"spray": spray, "initial.temperature": 400.0}))
    vapour_cv, latent = water().specific_heat - 461.52, water().vapour_enthalpy(300.0) - 4184 * 6.85 - 461.52 * 300
    assert result.final.gas_temperature == approx(300 + (100 * CV - 0.01 * latent) / (CV + 0.01 * vapour_cv), abs=0.2)
    assert result.final.liquid_mass < 1e-4 * result.final.vapour_mass
    assert_balanced(result)


def test_a_nozzle_sprays_in_its_window_and_its_drops_reach_the_field_files(tmp_path):
    spray = {"diameter": 1e-4, "spread": 3.0, "nozzle": NOZZLE | {"window": [0.1, 0.4]}}
    result = axifem.run(spring(COARSE | {"spray": spray, "run.cycles": 0.5, "run.flow": "turbulent"}), tmp_path)
    cycle, grid = result.cycles[0], result.fields(0.5)
    assert (
        cycle.liquid_in == approx(0.6e-3) and cycle.work < 0.9 * axifem.run(spring({"run.cycles": 0.5})).cycles[0].work
    )
    assert grid["liquid_density"].min() >= 0 and grid["liquid_density"].max() > 0.1
    assert 0 < grid["relative_humidity"].max() <= 1 + 1e-9 and grid["drop_temperature"].max() < 400
    assert_balanced(result)


def test_the_drops_of_one_spray_drain_wholly_and_the_next_finds_the_same_chamber(tmp_path):
    spray = {"liquid": OIL, "diameter": 3e-4, "nozzle": NOZZLE | {"window": [0.0, 0.1]}}
    case = vessel(2.0, COARSE | {"spray": spray, "run.gravity": 9.81, "run.cycles": 2})
    axifem.run(case.with_changes({"run.cycles": 1}), tmp_path)
    result = axifem.run(case, tmp_path, resume=True)
    assert result.final.liquid_mass == 0 and result.cycles == axifem.run(case).cycles
    assert [cycle.liquid_drained for cycle in result.cycles] == approx([2e-4, 2e-4], rel=1e-9)
    aloft = np.interp([0.15, 2.15], result.history["time"], result.history["liquid_mass"])
    assert aloft[0] > 0 and aloft[1] == approx(aloft[0], rel=0.02)


def test_a_step_with_water_is_freed_without_the_garbage_collector():
    chamber = model.FemChamber(vessel(0.02, COARSE | {"spray": {"diameter": 3e-6, "loading": 0.1}}))
    steps = chamber.advance(0.02)
    next(steps)
    first = weakref.ref(chamber._energy._solved[1])
    gc.disable()
    try:
        next(steps)
        assert first() is None
    finally:
        gc.enable()


MISTY = {"spray": {"diameter": 3e-6, "loading": 0.1}, "gas.relative_humidity": 0.6, "seal.leak_area": 2e-8}


def test_a_humid_compressor_with_a_mist_and_a_leak_agrees_with_the_lumped_model_and_resumes(tmp_path):
    case = compressor(MISTY | FEM | {"run.cycles": 2, "run.flow": "navier-stokes", "run.resolution": 0.6})
    axifem.run(case.with_changes({"run.cycles": 1}), tmp_path)
    resumed, lumped = axifem.run(case, tmp_path, resume=True), axifem.run(compressor(MISTY | {"run.cycles": 2}))
    assert resumed.cycles[1] == axifem.run(case).cycles[1]
    for name in ("work", "mass_out", "liquid_out", "evaporated_mass"):
        assert getattr(resumed.cycles[1], name) == approx(getattr(lumped.cycles[1], name), rel=0.03), name
    assert_balanced(resumed)


@pytest.mark.parametrize("resolution", [0.4, 0.5])
def test_a_fine_mist_in_a_jet_stays_above_the_wet_bulb_of_the_suction_gas(resolution):
    result = axifem.run(compressor(MISTY | FEM | {"run.flow": "navier-stokes", "run.resolution": resolution}))
    assert result.cycles[0].field_temperature_min == approx(294.3, abs=0.6)  # that of 300 K and 60 %
    assert not result.warnings


def test_an_undershoot_is_reported_though_fine_drops_follow_it(monkeypatch):
    class FalseCooling(Equation):
        def correct(self, step, now):
            heating = np.zeros_like(step.moved.gas_volume)
            heating[:, heating.shape[1] // 2] = -5e6
            now.sources[self] = Sources(heating=heating)
            return 0.0

    case = vessel(0.02, {"spray": {"diameter": 3e-6, "loading": 0.1}, "gas.relative_humidity": 0.9})
    assert not axifem.run(case).warnings
    monkeypatch.setattr(model, "EQUATIONS", [*model.EQUATIONS[:-3], FalseCooling, *model.EQUATIONS[-3:]])
    assert any("lowest temperature" in each for each in axifem.run(case).warnings)


def test_an_intercooler_drains_what_the_second_stage_cannot_hold():
    humid = {"run.cycles": 2, "gas": {"name": "nitrogen", "model": "real"}}
    result = axifem.run(two_stages(COARSE | humid | {"gas.relative_humidity": 0.9}))
    cycle, between = result.cycles[-1], result.stages[0].cycles[-1]
    ratio = saturated(300.0, between.discharge_pressure) / saturated(300.0, 1e5) / 0.9
    drawn = 0.9 * saturated(300.0, 1e5) * 296.8 / GAS_CONSTANT * between.mass_out
    assert cycle.intercooler_drained == approx((1 - ratio) * drawn, rel=0.05)
    assert_balanced(result)
    assert np.isfinite(result.history["vapour_mass"]).all()
