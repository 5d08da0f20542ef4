"""A real gas from CoolProp: through tables, and from its equation of state in the cells that they leave out.

The state at a given density and energy is found by our own Newton iteration, which takes all gas volumes at once. With
`scipy.optimize.root`, the lumped `refrigerant_compressor` takes 1.9 times as long to solve.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NoReturn

import numpy as np

from axifem.errors import RunError
from axifem.physics.gases.gas import Gas, GasState, Values
from axifem.physics.gases.interpolation import Polynomials, piecewise_polynomials
from axifem.physics.gases.mixture import load_mixture
from axifem.physics.gases.property_tables import build_tables, state_from


class RealGas(Gas):
    """`name` is a gas of the case file, or else a label for the mixture `moles`.

    What CoolProp gives for its tables is kept on disk.

    A `viscosity` or a `conductivity` replaces CoolProp's law.
    """

    def __init__(
        self,
        name: str,
        viscosity: float | None = None,
        conductivity: float | None = None,
        moles: dict[str, float] | None = None,
        polynomials: Polynomials | None = None,
    ) -> None:
        self.name, self._fluid, self._given = name, load_mixture(moles or {name: 1.0}), (viscosity, conductivity)
        self.gas_constant, self._tables = self._fluid.gas_constant, build_tables(self._fluid)
        self._polynomials = polynomials or piecewise_polynomials
        self._one_state = lru_cache(maxsize=16)(self._state)  # a valve asks for the same state several times
        self._one_inverse = lru_cache(maxsize=16)(self._inverse)  # and so does a vessel

    def state(self, pressure: Values, temperature: Values) -> GasState:
        pressure, temperature = _float_or_array(pressure), _float_or_array(temperature)
        if _are_single(pressure, temperature):
            return GasState(*np.array(self._one_state(pressure.item(), temperature.item()))[:, None])
        scalar = isinstance(pressure, float) and isinstance(temperature, float)
        return (self._one_state if scalar else self._state)(pressure, temperature)

    def _state(self, pressure: Values, temperature: Values) -> GasState:
        gibbs = self._tables.gibbs(pressure, temperature, self._polynomials)
        state = state_from(gibbs, self.gas_constant, pressure, temperature)
        if math.isnan(_total(state.density)):
            return GasState(*self._fill_gaps(state, pressure, temperature, self._fluid.state))
        return state

    def density(self, pressure: Values, temperature: Values) -> Values:
        if isinstance(pressure, float) and np.size(temperature) > 1:  # a field, for which the rest is much work
            departure = self._tables.gibbs.by_x(pressure, temperature, self._polynomials)
            density = 1 / (departure + self.gas_constant / pressure * temperature)
            if not math.isnan(density.sum()):
                return density
        return self.state(pressure, temperature).density

    def entropy(self, pressure: Values, temperature: Values) -> Values:
        pressure, temperature = _float_or_array(pressure), _float_or_array(temperature)
        entropy = -self._tables.gibbs(pressure, temperature)[2] - self.gas_constant * np.log(abs(pressure))
        return self._fill_gaps([entropy], pressure, temperature, lambda: [self._fluid.eos.smass()])[0]

    def is_tabulated(self, pressure: float, temperature: float) -> bool:
        return not math.isnan(self._tables.gibbs(float(pressure), temperature)[0])

    def dew_point(self, pressure: float) -> float:
        return self._fluid.dew_point(pressure)

    def viscosity(self, pressure: Values, temperature: Values) -> Values:
        return self._given[0] or self._transport(0, _float_or_array(pressure), _float_or_array(temperature))

    def conductivity(self, pressure: Values, temperature: Values) -> Values:
        return self._given[1] or self._transport(1, _float_or_array(pressure), _float_or_array(temperature))

    def _transport(self, which: int, pressure: Values, temperature: Values) -> Values:
        if _are_single(pressure, temperature):
            return np.array([self._transport(which, pressure.item(), temperature.item())])
        values = self._tables.transport[which](pressure, temperature, self._polynomials)
        if math.isnan(_total(values)):
            (values,) = self._fill_gaps([values], pressure, temperature, lambda: [self._fluid.transport()[which]])
        if math.isnan(_total(values)):
            rough = self._tables.fallback_transport[which](pressure, temperature)
            values = _float_or_array(np.where(np.isnan(values), rough, values))
        return values

    def _fill_gaps(
        self, values: Sequence[Values], pressure: Values, temperature: Values, read: Callable[[], Sequence[float]]
    ) -> list[Values]:
        """`values`, with what `read` finds in the fluid itself wherever the table has none."""
        filled = np.array(values)
        flat, shape = filled.reshape(len(values), -1), filled.shape[1:]
        gaps = np.flatnonzero(np.isnan(flat[0]))
        states = (np.broadcast_to(each, shape).reshape(-1)[gaps].tolist() for each in (pressure, temperature))
        for gap, state in zip(gaps, zip(*states, strict=True), strict=True):
            self._move_to(*state)
            flat[:, gap] = read()
        return list(filled) if shape else filled.tolist()

    def _move_to(self, pressure: float, temperature: float) -> None:
        pressures, temperatures = self._tables.pressures.nodes, self._tables.temperatures.nodes
        state = f"{pressure / 1e5:.5g} bar and {temperature:.5g} K"
        if not (pressures[0] <= pressure < pressures[-1] and temperatures[0] <= temperature < temperatures[-1]):
            self._refuse_outside(state)
        if not self._fluid.move_to(pressure, temperature):
            dew = self._fluid.dew_point(pressure)
            cure = f": it condenses at {dew:.1f} K there, so keep the gas and the walls warmer than that" if dew else ""
            raise RunError(f"{self.name} at {state} is two-phase or condensed{cure}")

    def _refuse_outside(self, state: str) -> NoReturn:
        bars, kelvins = self._tables.pressures.nodes / 1e5, self._tables.temperatures.nodes
        raise RunError(
            f"{self.name} at {state} is outside the table; the real gas covers a single phase "
            f"from {bars[0]:g} to {bars[-1]:g} bar and from {kelvins[0]:.0f} to {kelvins[-1]:.0f} K"
        )

    def pressure_and_temperature(self, density: Values, internal_energy: Values) -> tuple[Values, Values]:
        density, energy = _float_or_array(density), _float_or_array(internal_energy)
        if _are_single(density, energy):
            pressure, temperature = self.pressure_and_temperature(density.item(), energy.item())
            return np.array([pressure]), np.array([temperature])
        scalar = isinstance(density, float) and isinstance(energy, float)
        return (self._one_inverse if scalar else self._inverse)(density, energy)

    def _inverse(self, density: Values, energy: Values) -> tuple[Values, Values]:
        temperature = self._tables.temperature_guess(density, energy)
        pressure = self._tables.compressibility_guess(density, energy) * density * self.gas_constant * temperature
        if found := self._newton(pressure, temperature, density, energy):
            return found
        pressure, temperature = np.vectorize(self._invert_exactly)(density, energy)
        return _float_or_array(pressure), _float_or_array(temperature)

    def _invert_exactly(self, density: float, energy: float) -> tuple[float, float]:
        """From the equation of state, since beside the saturation dome the tables give no good first guess."""
        density, energy = float(density), float(energy)
        state = f"{density:.5g} kg/m^3 and an internal energy of {energy:.5g} J/kg"
        if not density > 0 or math.isnan(temperature := self._fluid.temperature_of(density, energy)):
            self._refuse_outside(state)
        pressure = self._fluid.eos.p()
        if pressure <= 0 or abs(self._state(pressure, temperature).density / density - 1) > 0.01:
            raise RunError(f"{self.name} at {state} is two-phase; give the gas more superheat, or a smaller expansion")
        return self._newton(pressure, temperature, density, energy) or (pressure, temperature)

    def _newton(
        self, pressure: Values, temperature: Values, density: Values, energy: Values
    ) -> tuple[Values, Values] | None:
        with suppress(RunError):
            for _ in range(20):
                now = self._state(pressure, temperature)
                # At the wanted density, the enthalpy must be u + p/ρ.
                density_error, enthalpy_error = now.density - density, now.enthalpy - energy - pressure / density
                by_pressure = now.enthalpy_by_pressure - 1 / density
                determinant = now.density_by_pressure * now.specific_heat - now.density_by_temperature * by_pressure
                lower = (now.specific_heat * density_error - now.density_by_temperature * enthalpy_error) / determinant
                cooler = (now.density_by_pressure * enthalpy_error - by_pressure * density_error) / determinant
                pressure, temperature = pressure - lower, temperature - cooler
                step = abs(lower / pressure) + abs(cooler / temperature)
                if (step if isinstance(step, float) else step.max()) < 3e-5:  # the error left is its square
                    return pressure, temperature
        return None


def _float_or_array(value: Values) -> Values:
    return value if isinstance(value, np.ndarray) and value.ndim else float(value)


def _are_single(first: Values, second: Values) -> bool:
    """Whether both are arrays of one gas volume, which is several times faster to look up as floats."""
    return getattr(first, "shape", None) == (1,) == getattr(second, "shape", None)


def _total(values: Values) -> float:
    return values if isinstance(values, float) else values.sum()
