"""A real gas from CoolProp, through tables.

One table holds the Gibbs energy g(p, T) less RT ln p, and every thermodynamic property is a derivative of it.
So the properties agree with each other exactly, whatever the table's error.
"""

import math
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple, NoReturn

import CoolProp.CoolProp as coolprop
import numpy as np

from axifem.errors import RunError
from axifem.physics.gas import Gas, GasState, Values
from axifem.physics.patches import Axis, Bilinear, Biquintic

_PRESSURES = 1e3, 2e8
_TEMPERATURES = 40.0, 2000.0  # or the fluid's own limits
# A cell whose centre misses CoolProp by more is left out. That happens around the critical point.
_DENSITY_ERROR, _SPECIFIC_HEAT_ERROR = 2e-4, 1e-2
_CONDENSED = coolprop.iphase_liquid, coolprop.iphase_twophase


class _Tables(NamedTuple):
    gas_constant: float
    pressures: Axis
    temperatures: Axis
    gibbs: Biquintic
    viscosity: Bilinear
    conductivity: Bilinear
    # By density and internal energy: where Newton's method starts.
    rough_temperature: Bilinear
    rough_compressibility: Bilinear


class RealGas(Gas):
    """`name` is a gas of the case file. The tables are built once in each process."""

    def __init__(self, name: str) -> None:
        self.name, self._tables = name, _build_tables(name)
        self.gas_constant = self._tables.gas_constant
        self._one_state = lru_cache(maxsize=16)(self._state)  # a valve asks for the same state several times

    def state(self, pressure: Values, temperature: Values) -> GasState:
        pressure, temperature = _plain(pressure), _plain(temperature)
        scalar = isinstance(pressure, float) and isinstance(temperature, float)
        return (self._one_state if scalar else self._state)(pressure, temperature)

    def _state(self, pressure: Values, temperature: Values) -> GasState:
        state = _state_from(self._tables.gibbs, self.gas_constant, pressure, temperature)
        self._check(state.density, pressure, temperature)
        return state

    def entropy(self, pressure: Values, temperature: Values) -> Values:
        by_temperature = self._tables.gibbs(_plain(pressure), _plain(temperature))[2]
        return -self._check(by_temperature, pressure, temperature) - self.gas_constant * np.log(pressure)

    def viscosity(self, pressure: Values, temperature: Values) -> Values:
        return self._check(self._tables.viscosity(_plain(pressure), _plain(temperature)), pressure, temperature)

    def conductivity(self, pressure: Values, temperature: Values) -> Values:
        return self._check(self._tables.conductivity(_plain(pressure), _plain(temperature)), pressure, temperature)

    def pressure_and_temperature(self, density: Values, internal_energy: Values) -> tuple[Values, Values]:
        density, energy = _plain(density), _plain(internal_energy)
        temperature = self._tables.rough_temperature(density, energy)
        if not math.isnan(_total(temperature)):
            pressure = self._tables.rough_compressibility(density, energy) * density * self.gas_constant * temperature
            for _ in range(20):
                lower, cooler = self._newton_step(pressure, temperature, density, energy)
                pressure, temperature = pressure - lower, temperature - cooler
                step = abs(lower / pressure) + abs(cooler / temperature)
                if (step if isinstance(step, float) else step.max()) < 3e-5:  # the error left is its square
                    return pressure, temperature
        density, energy = _first(np.isnan(temperature), density, energy)
        self._refuse(f"{density:.5g} kg/m^3 and an internal energy of {energy:.5g} J/kg", "is outside the table")

    def _newton_step(self, pressure: Values, temperature: Values, density: Values, energy: Values) -> Values:
        now = self._state(pressure, temperature)
        # At the wanted density, the enthalpy must be u + p/ρ.
        density_miss, enthalpy_miss = now.density - density, now.enthalpy - energy - pressure / density
        by_pressure = now.enthalpy_by_pressure - 1 / density
        determinant = now.density_by_pressure * now.specific_heat - now.density_by_temperature * by_pressure
        return (
            (now.specific_heat * density_miss - now.density_by_temperature * enthalpy_miss) / determinant,
            (now.density_by_pressure * enthalpy_miss - by_pressure * density_miss) / determinant,
        )

    def _check(self, values: Values, pressure: Values, temperature: Values) -> Values:
        if not math.isnan(_total(values)):
            return values
        pressure, temperature = _first(np.isnan(values), pressure, temperature)
        pressures, temperatures = self._tables.pressures.nodes, self._tables.temperatures.nodes
        inside = pressures[0] <= pressure < pressures[-1] and temperatures[0] <= temperature < temperatures[-1]
        reason = (
            "is two-phase or condensed, or too near that or the critical point" if inside else "is outside the table"
        )
        self._refuse(f"{pressure / 1e5:.5g} bar and {temperature:.5g} K", reason)

    def _refuse(self, state: str, reason: str) -> NoReturn:
        bars, kelvins = self._tables.pressures.nodes / 1e5, self._tables.temperatures.nodes
        raise RunError(
            f"{self.name} at {state} {reason}; the real gas covers a single phase "
            f"from {bars[0]:g} to {bars[-1]:g} bar and from {kelvins[0]:.0f} to {kelvins[-1]:.0f} K"
        )


def _plain(value: Values) -> Values:
    return value if isinstance(value, np.ndarray) and value.ndim else float(value)


def _total(values: Values) -> float:
    return values if isinstance(values, float) else values.sum()


def _first(mask: Values, *values: Values) -> list[float]:
    return [float(np.broadcast_to(value, np.shape(mask)).flat[np.argmax(mask)]) for value in values]


def _state_from(gibbs: Biquintic, gas_constant: float, pressure: Values, temperature: Values) -> GasState:
    value, by_p, by_t, by_pp, by_pt, by_tt = gibbs(pressure, temperature)
    ideal = gas_constant / (pressure + 1e-300)  # volume over temperature
    volume, expansion = by_p + ideal * temperature, by_pt + ideal
    density = 1 / volume
    return GasState(
        density=density,
        density_by_pressure=(ideal * ideal / gas_constant * temperature - by_pp) * density * density,
        density_by_temperature=-expansion * density * density,
        enthalpy=value - temperature * by_t,
        enthalpy_by_pressure=by_p - temperature * by_pt,
        specific_heat=-temperature * by_tt,
    )


@cache
def _build_tables(name: str) -> _Tables:
    fluid = coolprop.AbstractState("HEOS", name.capitalize())
    gas_constant = fluid.gas_constant() / fluid.molar_mass()
    pressures = Axis(
        _refined(_graded(*_PRESSURES, knee=5e5, cells=120), 0.7 * fluid.p_critical(), 2 * fluid.p_critical())
    )
    coldest, hottest = max(_TEMPERATURES[0], fluid.Tmin() + 0.5), min(_TEMPERATURES[1], fluid.Tmax())
    temperatures = Axis(
        _refined(np.geomspace(coldest, hottest, 141), 0.95 * fluid.T_critical(), 1.2 * fluid.T_critical())
    )
    nodes = _sample(fluid, pressures.nodes, temperatures.nodes, _at_node, 10)
    # CoolProp has no fourth derivative. Its share of a patch is so small that differences do.
    fourth = np.nan_to_num(np.gradient(nodes[..., 5], pressures.nodes, axis=0))
    gibbs = Biquintic(pressures, temperatures, np.dstack([nodes[..., :8], fourth]).reshape(*fourth.shape, 3, 3))
    centres = [(axis.nodes[:-1] + axis.nodes[1:]) / 2 for axis in (pressures, temperatures)]
    exact = _sample(fluid, centres[0], centres[1], lambda fluid: (fluid.rhomass(), fluid.cpmass()), 2)
    table = _state_from(gibbs, gas_constant, *np.meshgrid(*centres, indexing="ij"))
    density_holds = abs(table.density / exact[..., 0] - 1) < _DENSITY_ERROR
    gibbs.remove(~(density_holds & (abs(table.specific_heat / exact[..., 1] - 1) < _SPECIFIC_HEAT_ERROR)))
    viscosity, conductivity = (Bilinear(pressures, temperatures, nodes[..., column]) for column in (8, 9))
    rough = _rough_inverse(fluid, temperatures.nodes, np.nanmax(exact[..., 0]))
    return _Tables(gas_constant, pressures, temperatures, gibbs, viscosity, conductivity, *rough)


def _graded(low: float, high: float, *, knee: float, cells: int) -> np.ndarray:
    """Even steps up to about `knee` above `low`, and even ratios beyond."""
    return low + np.geomspace(knee, high - low + knee, cells + 1) - knee


def _refined(nodes: np.ndarray, low: float, high: float) -> np.ndarray:
    """The cells that start between `low` and `high` cut in three. The properties are steep near the critical point."""
    chosen = (low < nodes[:-1]) & (nodes[:-1] < high)
    starts, widths = nodes[:-1][chosen], np.diff(nodes)[chosen]
    return np.sort(np.concatenate([nodes, starts + widths / 3, starts + 2 * widths / 3]))


def _sample(fluid: Any, pressures: np.ndarray, temperatures: np.ndarray, read: Any, count: int) -> np.ndarray:
    """The `count` values of `read(fluid)` over a grid. NaN where the fluid is condensed."""
    values = np.full((len(pressures), len(temperatures), count), np.nan)
    for i, pressure in enumerate(pressures.tolist()):
        for j, temperature in enumerate(temperatures.tolist()):
            with suppress(ValueError):  # solid, or two-phase
                fluid.update(coolprop.PT_INPUTS, pressure, temperature)
                if fluid.phase() not in _CONDENSED:
                    values[i, j] = read(fluid)
    return values


def _at_node(fluid: Any) -> tuple[float, ...]:
    """The derivatives of g - RT ln p, by pressure and within that by temperature. Then viscosity and conductivity."""
    # Again by density: at low pressure the ideal part cancels all but the last digits, so they must be right.
    fluid.update(coolprop.DmassT_INPUTS, fluid.rhomass(), fluid.T())
    pressure, temperature, volume = fluid.p(), fluid.T(), 1 / fluid.rhomass()
    constant, density = fluid.gas_constant() / fluid.molar_mass(), coolprop.iDmass
    along_p, along_t = (coolprop.iP, coolprop.iT), (coolprop.iT, coolprop.iP)
    by_p, by_t = fluid.first_partial_deriv(density, *along_p), fluid.first_partial_deriv(density, *along_t)
    by_pt, by_tt = (fluid.second_partial_deriv(density, *first, *along_t) for first in (along_p, along_t))
    return (
        fluid.gibbsmass() - constant * temperature * math.log(pressure),
        -fluid.smass() - constant * math.log(pressure),
        -fluid.cpmass() / temperature,
        volume - constant * temperature / pressure,
        -by_t * volume**2 - constant / pressure,
        (2 * by_t * by_t * volume - by_tt) * volume**2,
        -by_p * volume**2 + constant * temperature / pressure**2,
        (2 * by_p * by_t * volume - by_pt) * volume**2 + constant / pressure**2,
        fluid.viscosity(),
        fluid.conductivity(),
    )


def _rough_inverse(fluid: Any, temperatures: np.ndarray, densest: float) -> tuple[Bilinear, Bilinear]:
    """Temperature and compressibility by density and internal energy, a little past the table's edges."""
    densities = _graded(1e-7, 1.05 * densest, knee=fluid.rhomass_critical() / 5, cells=200)
    temperatures = np.concatenate([[0.9 * temperatures[0]], temperatures, [1.1 * temperatures[-1]]])
    fluid.specify_phase(coolprop.iphase_gas)  # the equation of state as it stands, with no search for a second phase
    lines = np.empty((len(densities), len(temperatures), 2))
    for i, density in enumerate(densities.tolist()):
        for j, temperature in enumerate(temperatures.tolist()):
            fluid.update(coolprop.DmassT_INPUTS, density, temperature)
            lines[i, j] = fluid.umass(), fluid.compressibility_factor()
    rising = np.minimum.accumulate(lines[:, ::-1, 0], axis=1)[:, ::-1]  # it is wild under the saturation dome
    span = rising[0, -1] - rising[0, 0]
    energies = _graded(rising[0, 0] - span / 4, rising[:, -1].max(), knee=span / 2, cells=800)
    by_temperature = np.array([np.interp(energies, energy, temperatures) for energy in rising])
    by_factor = np.array([np.interp(energies, energy, line[:, 1]) for energy, line in zip(rising, lines, strict=True)])
    axes = Axis(densities), Axis(energies)
    return Bilinear(*axes, by_temperature), Bilinear(*axes, by_factor)
