"""The compiled lookups give what NumPy's do."""

import numpy as np
import pytest

from axifem import RunError
from axifem.fem.kernels.lookups import piecewise_polynomials
from axifem.physics.gases.real_gas import RealGas


@pytest.mark.parametrize(("name", "pressure"), [("hydrogen", 7e7), ("methane", 1.2e7), ("air", 1e5)])
def test_a_real_gas_is_the_same_with_compiled_tables(name, pressure):
    plain, compiled = RealGas(name), RealGas(name, polynomials=piecewise_polynomials)
    temperatures = np.random.default_rng(0).uniform(230, 600, (9, 40))
    for quantity in ("state", "density", "viscosity", "conductivity"):
        found, expected = (getattr(gas, quantity)(pressure, temperatures) for gas in (compiled, plain))
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("temperature", [1.0, 1e5, np.nan])
def test_a_temperature_beyond_the_table_is_refused(temperature):
    with pytest.raises(RunError, match="outside the table"):
        RealGas("air", polynomials=piecewise_polynomials).state(1e5, np.array([300.0, temperature, 400.0]))
