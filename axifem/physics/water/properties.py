"""Water vapour as an ideal gas beside the dry gas, and liquids that do not compress. SI units.

Enthalpies are absolute, from liquid water at `_REFERENCE`, so the latent heat needs no term of its own.
A humidity `ratio` is in kg of water for each kg of dry gas.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from axifem.disk_cache import disk_cached
from axifem.physics.gases.gas import IDEAL_GASES, Gas, GasState, Values

FREEZING = 273.15
_REFERENCE, _TYPICAL = 293.15, 330.0  # K: of the enthalpies, and of the constant heat capacities
_SPACING = 0.1  # K, in the tables
_MOST_VAPOUR = 0.99  # of the pressure. Above its boiling point the gas could hold any amount, but a ratio is finite
_WATER_OVER_AIR = 0.87  # in molecular size: the cube root of Fuller's diffusion volumes, 13.1 and 19.7


class Liquid(NamedTuple):
    density: float
    specific_heat: float

    def enthalpy(self, pressure: Values, temperature: Values) -> Values:
        return self.specific_heat * (temperature - _REFERENCE) + pressure / self.density


@dataclass(frozen=True)
class Water:
    liquid: Liquid
    gas_constant: float  # this and the next are the vapour's
    specific_heat: float
    latent_heat: float  # at `_REFERENCE`
    temperatures: np.ndarray  # of the next three
    log_pressures: np.ndarray  # of saturation
    log_slopes: np.ndarray  # d ln p / dT
    surface_tensions: np.ndarray

    def saturation_pressure(self, temperature: Values) -> Values:
        return np.exp(self.interpolated(self.log_pressures, temperature))

    def interpolated(self, curve: np.ndarray, temperature: Values) -> Values:
        """As `np.interp`, whose search takes most of its time on a field. The `temperatures` are evenly spaced."""
        if np.size(temperature) < 100:
            return np.interp(temperature, self.temperatures, curve)
        place = np.clip((temperature - self.temperatures[0]) / _SPACING, 0, len(curve) - 1.000001)
        cells = place.astype(np.intp)
        below = curve.take(cells, mode="clip")
        return below + (place - cells) * (curve.take(cells + 1, mode="clip") - below)

    def surface_tension(self, temperature: float) -> float:
        return float(np.interp(temperature, self.temperatures, self.surface_tensions))

    def vapour_enthalpy(self, temperature: Values) -> Values:
        return self.latent_heat + self.specific_heat * (temperature - _REFERENCE)


def _from_coolprop() -> dict[str, Any]:
    from CoolProp.CoolProp import PropsSI

    def saturated(name: str, temperature: Values, quality: int = 0) -> Values:
        return PropsSI(name, "T", temperature, "Q", quality, "Water")

    temperatures = np.arange(273.2, 647.0, _SPACING)
    return {
        "temperatures": temperatures,
        "pressures": saturated("P", temperatures),
        "surface_tensions": saturated("I", temperatures),
        "liquid": [saturated("D", _REFERENCE), saturated("C", _TYPICAL)],
        "vapour": [PropsSI("GAS_CONSTANT", "Water") / PropsSI("M", "Water"), saturated("CP0MASS", _TYPICAL, 1)],
        "latent_heat": saturated("H", _REFERENCE, 1) - saturated("H", _REFERENCE),
    }


@cache
def water() -> Water:
    """Below freezing it is a supercooled liquid, by Clausius and Clapeyron's law. There is no ice."""
    table = disk_cached("water for drops and humid gas", _from_coolprop)
    warm, logarithms = table["temperatures"], np.log(table["pressures"])
    cold, steepness = np.arange(100.0, warm[0] - 0.05, _SPACING), np.diff(logarithms[:2]) / np.diff(1 / warm[:2])
    temperatures = np.append(cold, warm)
    logarithms = np.append(logarithms[0] + steepness * (1 / cold - 1 / warm[0]), logarithms)
    gas_constant, specific_heat = table["vapour"].tolist()
    curves = logarithms, np.gradient(logarithms, temperatures), np.interp(temperatures, warm, table["surface_tensions"])
    liquid = Liquid(*table["liquid"].tolist())
    return Water(liquid, gas_constant, specific_heat, float(table["latent_heat"]), temperatures, *curves)


class Moisture(NamedTuple):
    """The water that moves with the gas, for each kg of dry gas. What exceeds saturation is fog."""

    vapour: Values
    fog: Values
    enthalpy: Values  # J of both


class HumidGas:
    """Water in one dry `gas`."""

    def __init__(self, gas: Gas, viscosity: float) -> None:
        """`viscosity` is the gas's at room temperature, which tells the size of its molecules."""
        self.water, air = water(), IDEAL_GASES["air"]
        self._molar_ratio = gas.gas_constant / self.water.gas_constant
        # By kinetic theory, a size goes as the root of √M/μ, and a diffusivity as √(1/M₁ + 1/M₂) over a size squared.
        size = ((air.gas_constant / gas.gas_constant) ** 0.5 * air.viscosity(1e5, _REFERENCE) / viscosity) ** 0.5
        masses = (gas.gas_constant + self.water.gas_constant) / (air.gas_constant + self.water.gas_constant)
        self._over_air = float(masses**0.5 * ((1 + _WATER_OVER_AIR) / (size + _WATER_OVER_AIR)) ** 2)

    def diffusivity(self, pressure: Values, temperature: Values) -> Values:
        """Of the vapour, m²/s. In air it is Marrero and Mason's (1972) law."""
        return self._over_air * 1.87e-10 * temperature**2.072 * 101_325 / pressure

    def ratio(self, pressure: Values, temperature: Values, relative_humidity: float = 1.0) -> Values:
        """Of the vapour. By default that of saturation."""
        share = np.minimum(relative_humidity * self.water.saturation_pressure(temperature) / pressure, _MOST_VAPOUR)
        return self._molar_ratio * share / (1 - share)

    def saturation_slope(self, temperature: Values, saturated: Values) -> Values:
        """1/K, at constant pressure. `saturated` is the `ratio` at that temperature."""
        slope = self.water.interpolated(self.water.log_slopes, temperature)
        return saturated * (1 + saturated / self._molar_ratio) * slope

    def relative_humidity(self, pressure: Values, temperature: Values, vapour: Values) -> Values:
        return pressure * vapour / (vapour + self._molar_ratio) / self.water.saturation_pressure(temperature)

    def lowest_wet_bulb(self, pressure: float, temperature: Values, vapour: Values, specific_heat: float) -> float:
        """The lowest temperature of adiabatic saturation among these states of a gas with that `specific_heat`."""
        trials, cooling = self.water.temperatures[::5], self.water.latent_heat / specific_heat
        saturated = trials + cooling * self.ratio(pressure, trials)
        return float(np.interp(np.min(temperature + cooling * vapour), saturated, trials))

    def moisture(self, pressure: Values, temperature: Values, ratio: Values) -> Moisture:
        vapour = np.minimum(ratio, self.ratio(pressure, temperature))
        of_fog = (ratio - vapour) * self.water.liquid.enthalpy(pressure, temperature)
        return Moisture(vapour, ratio - vapour, vapour * self.water.vapour_enthalpy(temperature) + of_fog)


class Dilution(NamedTuple):
    """The room that water takes up, for each kg of dry gas. The parts' volumes add, by Amagat's law."""

    vapour: Values = 0.0  # its ratio times its gas constant, J/kg/K
    liquid: Values = 0.0  # m³/kg

    def density(self, dry_density: Values, pressure: Values, temperature: Values) -> Values:
        """kg of dry gas in a m³ of the whole."""
        return 1 / (1 / dry_density + self.vapour * temperature / pressure + self.liquid)

    def state(self, dry: GasState, pressure: Values, temperature: Values) -> GasState:
        """With that density, and its derivatives at a fixed composition. The enthalpy stays the dry gas's."""
        density = self.density(dry.density, pressure, temperature)
        share, per_pressure = (density / dry.density) ** 2, density**2 * self.vapour / pressure
        return dry._replace(
            density=density,
            density_by_pressure=share * dry.density_by_pressure + per_pressure * temperature / pressure,
            density_by_temperature=share * dry.density_by_temperature - per_pressure,
        )
