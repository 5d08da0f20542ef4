"""The tables of a real gas.

One holds the Gibbs energy g(p, T) less RT ln p, and every thermodynamic property is a derivative of it. So the
properties agree with each other exactly, whatever the table's error.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from axifem.disk_cache import disk_cached
from axifem.physics.gases.fluid import Fluid, coolprop
from axifem.physics.gases.gas import GasState, Values
from axifem.physics.gases.interpolation import Axis, Bilinear, Biquintic

_PRESSURES = 1e3, 2e8
_TEMPERATURES = 40.0, 2000.0  # of the built-in gases, or the fluid's own limits
_EXTRAPOLATION_FACTOR = 1.5  # of the hottest stated temperature of any other fluid: as far as CoolProp itself goes
# A cell whose centre misses CoolProp by more is left out. That happens around the critical point and the spinodal.
_DENSITY_ERROR, _SPECIFIC_HEAT_ERROR = 2e-4, 1e-2
_TRANSPORT_ERROR = 0.01


class Tables(NamedTuple):
    pressures: Axis
    temperatures: Axis
    gibbs: Biquintic
    transport: tuple[Bilinear, Bilinear]  # viscosity and conductivity
    fallback_transport: tuple[Bilinear, Bilinear]  # with no cell left out, and the gaps in CoolProp's laws bridged
    # By density and internal energy: where Newton's method starts.
    temperature_guess: Bilinear
    compressibility_guess: Bilinear


def state_from(gibbs: Values, gas_constant: float, pressure: Values, temperature: Values) -> GasState:
    """`gibbs` is what that table gives for this state."""
    value, by_p, by_t, by_pp, by_pt, by_tt = gibbs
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


def _centres(nodes: np.ndarray) -> np.ndarray:
    return (nodes[:-1] + nodes[1:]) / 2


def _ask_for_samples(fluid: Fluid) -> dict[str, np.ndarray]:
    """All that the tables need of CoolProp."""
    pressures, temperatures = (axis.nodes for axis in _axes(fluid))
    nodes = _sample(fluid, pressures, temperatures, lambda: fluid.gibbs_derivatives() + fluid.transport())
    centres = _centres(pressures), _centres(temperatures)
    exact = _sample(fluid, *centres, lambda: (fluid.eos.rhomass(), fluid.eos.cpmass(), *fluid.transport()))
    samples = {"pressures": pressures, "temperatures": temperatures, "nodes": nodes, "exact": exact}
    return samples | _inverse_guesses(fluid, temperatures, exact[..., 0])


@cache
def build_tables(fluid: Fluid) -> Tables:
    samples = disk_cached(f"samples {fluid.name}", lambda: _ask_for_samples(fluid))
    pressures, temperatures = Axis(samples["pressures"]), Axis(samples["temperatures"])
    nodes, exact = samples["nodes"], samples["exact"]
    # CoolProp has no fourth derivative. Its share of a patch is so small that differences do.
    fourth = np.nan_to_num(np.gradient(nodes[..., 5], pressures.nodes, axis=0))
    gibbs = Biquintic(pressures, temperatures, np.dstack([nodes[..., :8], fourth]).reshape(*fourth.shape, 3, 3))
    centres = _centres(pressures.nodes), _centres(temperatures.nodes)
    grid = np.meshgrid(*centres, indexing="ij")
    table = state_from(gibbs(*grid), fluid.gas_constant, *grid)
    holds = abs(table.density / exact[..., 0] - 1) < _DENSITY_ERROR
    holds &= abs(table.specific_heat / exact[..., 1] - 1) < _SPECIFIC_HEAT_ERROR
    gibbs.remove(~holds)

    def transport(column: int) -> tuple[Bilinear, Bilinear]:
        bridged = _fill_gaps(nodes[..., 8 + column])
        fine, fallback = (Bilinear(pressures, temperatures, bridged) for _ in range(2))
        misses = abs(fallback(*grid) / exact[..., 2 + column] - 1) > _TRANSPORT_ERROR
        fine.remove(~holds if fluid.is_built_in else ~holds | misses)
        return fine, fallback

    (viscosity, rough_viscosity), (conductivity, rough_conductivity) = transport(0), transport(1)
    laws = (viscosity, conductivity), (rough_viscosity, rough_conductivity)
    axes = Axis(samples["densities"]), Axis(samples["energies"])
    inverses = (Bilinear(*axes, samples[name]) for name in ("by_temperature", "by_factor"))
    return Tables(pressures, temperatures, gibbs, *laws, *inverses)


def _axes(fluid: Fluid) -> tuple[Axis, Axis]:
    pressure, temperature = fluid.critical_pressure, fluid.critical_temperature
    if fluid.is_built_in:
        pressures = _graded(*_PRESSURES, knee=5e5, cells=120)
        ends = max(_TEMPERATURES[0], fluid.temperature_min + 0.5), min(_TEMPERATURES[1], fluid.temperature_max)
    else:  # these are used as vapours, whose dew line is steep at low pressure
        pressures = _graded(_PRESSURES[0] / 10, min(_PRESSURES[1], 2 * fluid.eos.pmax()), knee=2e4, cells=140)
        ends = 0.95 * fluid.temperature_min, _EXTRAPOLATION_FACTOR * fluid.temperature_max
    return (
        Axis(_refined(pressures, 0.7 * pressure, 2 * pressure)),
        Axis(_refined(np.geomspace(*ends, 141), 0.95 * temperature, 1.2 * temperature)),
    )


def _graded(low: float, high: float, *, knee: float, cells: int) -> np.ndarray:
    """Even steps up to about `knee` above `low`, and even ratios beyond."""
    return low + np.geomspace(knee, high - low + knee, cells + 1) - knee


def _refined(nodes: np.ndarray, low: float, high: float) -> np.ndarray:
    """The cells that start between `low` and `high` cut in three. The properties are steep near the critical point."""
    chosen = (low < nodes[:-1]) & (nodes[:-1] < high)
    starts, widths = nodes[:-1][chosen], np.diff(nodes)[chosen]
    return np.sort(np.concatenate([nodes, starts + widths / 3, starts + 2 * widths / 3]))


def _sample(
    fluid: Fluid, pressures: np.ndarray, temperatures: np.ndarray, read: Callable[[], Sequence[float]]
) -> np.ndarray:
    """The values of `read` over a grid. NaN where the fluid is condensed."""
    fluid.move_to_dilute(fluid.critical_temperature)
    values = np.full((len(pressures), len(temperatures), len(read())), math.nan)
    for i, pressure in enumerate(pressures.tolist()):
        for j, temperature in reversed(list(enumerate(temperatures.tolist()))):
            if fluid.move_to(pressure, temperature):
                values[i, j] = read()
            elif temperature < 0.95 * fluid.critical_temperature:
                break  # what is colder is condensed too
    return values


def _fill_gaps(values: np.ndarray) -> np.ndarray:
    """A table with its gaps filled in: along each isobar, and from the nearest isobars where one has no value."""
    values = values.copy()
    for line in (*values, *values.T):
        if (known := np.flatnonzero(~np.isnan(line))).size:
            line[:] = np.interp(np.arange(len(line)), known, line[known])
    return values


def _inverse_guesses(fluid: Fluid, temperatures: np.ndarray, tabulated: np.ndarray) -> dict[str, np.ndarray]:
    """Temperature and compressibility by density and internal energy, a little past the `tabulated` densities."""
    densities = _graded(1e-7, 1.05 * np.nanmax(tabulated), knee=fluid.critical_density / 5, cells=200)
    temperatures = np.concatenate([[0.9 * temperatures[0]], temperatures, [1.1 * temperatures[-1]]])
    lines, eos = np.empty((len(densities), len(temperatures), 2)), fluid.eos
    for i, density in enumerate(densities.tolist()):
        for j, temperature in enumerate(temperatures.tolist()):
            eos.update(coolprop.DmassT_INPUTS, density, temperature)
            lines[i, j] = eos.umass(), eos.compressibility_factor()
    rising = np.fmin.accumulate(lines[:, ::-1, 0], axis=1)[:, ::-1]  # it oscillates under the saturation dome
    span = rising[0, -1] - rising[0, 0]
    energies = _graded(rising[0, 0] - span / 4, rising[:, -1].max(), knee=span / 2, cells=800)
    by_temperature = np.array([np.interp(energies, energy, temperatures) for energy in rising])
    by_factor = np.array([np.interp(energies, energy, line[:, 1]) for energy, line in zip(rising, lines, strict=True)])
    return {"densities": densities, "energies": energies, "by_temperature": by_temperature, "by_factor": by_factor}
