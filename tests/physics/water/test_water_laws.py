"""Water's properties, the laws of one drop, the size classes and the nozzle's window."""

import math

import numpy as np
import pytest
from machines import compressor, spring

from axifem import CaseError
from axifem.physics.gases.gas import IDEAL_GASES
from axifem.physics.water.drops import size_classes
from axifem.physics.water.properties import HumidGas, water
from axifem.physics.water.supply import WaterSupply
from validation import single_drops


def test_water_against_the_steam_tables():
    properties = water()
    assert properties.saturation_pressure([293.15, 373.15, 473.15]) == pytest.approx([2339, 101_418, 1.555e6], rel=1e-3)
    latent = properties.vapour_enthalpy(373.15) - properties.liquid.enthalpy(1e5, 373.15)
    assert latent == pytest.approx(2.257e6, rel=0.01)


def test_a_field_is_looked_up_as_its_values_are_one_by_one():
    temperatures = np.random.default_rng(0).uniform(50, 700, 200)
    singly = [water().saturation_pressure(each) for each in temperatures]
    assert water().saturation_pressure(temperatures) == pytest.approx(singly, rel=1e-8)


@pytest.mark.parametrize(("temperature", "humidity", "wet_bulb"), [(293.15, 0.5, 286.9), (303.15, 0.2, 288.8)])
def test_the_wet_bulb_is_that_of_the_psychrometric_chart(temperature, humidity, wet_bulb):
    humid = HumidGas(IDEAL_GASES["air"], 1.8e-5)
    vapour = humid.ratio(101_325, temperature, humidity)
    assert humid.lowest_wet_bulb(101_325, np.array([temperature, 350.0]), vapour, 1006.0) == pytest.approx(
        wet_bulb, abs=0.2
    )


def test_the_slope_of_saturation_is_that_of_its_ratio():
    humid, temperatures = single_drops.humid_air(), np.array([250.0, 300.0, 360.0])
    slopes = (humid.ratio(1e5, temperatures + 0.1) - humid.ratio(1e5, temperatures - 0.1)) / 0.2
    assert humid.saturation_slope(temperatures, humid.ratio(1e5, temperatures)) == pytest.approx(slopes, rel=1e-3)


@pytest.mark.parametrize("spread", [1.5, 2.5, 4.0, 50.0])
def test_the_classes_have_the_laws_sauter_mean_and_mean_size(spread):
    diameters, shares = size_classes(50e-6, spread)
    assert shares.sum() == pytest.approx(1) and shares.min() > 0
    assert 1 / (shares @ (1 / diameters)) == pytest.approx(50e-6, rel=1e-4)
    mean = 50e-6 * math.gamma(1 - 1 / spread) * math.gamma(1 + 1 / spread)
    assert shares @ diameters == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("phase", [0.0, 0.3])
@pytest.mark.parametrize("window", [[0.1, 0.4], [0.8, 0.2], [0.0, 1.0]])
def test_what_a_nozzle_has_sprayed_is_the_integral_of_its_flow(window, phase):
    nozzle = {"flow": 0.01, "speed": 10.0, "cone_angle": "60 deg", "window": window}
    supply = WaterSupply(spring({"spray": {"diameter": 1e-4, "nozzle": nozzle}}), IDEAL_GASES["air"], 2.0, phase)
    flows = [supply.nozzle_flow(time) for time in np.arange(0.005, 4.5, 0.01)]
    assert supply.sprayed(4.5) == pytest.approx(0.01 * sum(flows)) and any(flows)


def test_water_that_would_boil_is_refused():
    case = compressor({"spray": {"diameter": 1e-5, "loading": 0.1, "temperature": 380.0}})
    with pytest.raises(CaseError, match="would boil at 1 bar; lower spray.temperature"):
        WaterSupply(case, IDEAL_GASES["air"], 2.0)


@pytest.mark.parametrize(("size", "speed"), single_drops.SPEEDS.items())
def test_drops_fall_as_gunn_and_kinzers(size, speed):
    assert single_drops.terminal_speed(size / 1000) == pytest.approx(speed, rel=single_drops.SPEED_AIM)


@pytest.mark.parametrize("name", single_drops.HANGING_DROPS)
def test_hanging_drops_evaporate_as_measured_but_for_one(name):
    drop = single_drops.HANGING_DROPS[name]
    error = single_drops.evaporation_rate(drop) / drop.rate - 1
    if "Re 60, 30 %" in name:  # a miss, which the validation reports
        assert error == pytest.approx(-0.168, abs=0.005)
    else:
        assert abs(error) < single_drops.EVAPORATION_AIM


def test_the_table_reports_the_miss():
    assert single_drops.measure().tables["single drops"].count("missed") == 1
