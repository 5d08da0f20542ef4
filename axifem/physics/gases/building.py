"""The gas that a case names. CoolProp takes seconds to import, so only the gases that need it do."""

from dataclasses import replace

from axifem.case.tables.substances import GasTable
from axifem.physics.gases.gas import IDEAL_GASES, Gas, IdealGas, Sutherland
from axifem.physics.gases.interpolation import Polynomials


def build_gas(table: GasTable, polynomials: Polynomials | None = None) -> Gas:
    """A real gas looks up whole fields in its tables with `polynomials`."""
    if table.model == "real":
        from axifem.physics.gases.real_gas import RealGas

        return RealGas(table.name or "the mixture", table.viscosity, table.conductivity, table.moles, polynomials)
    if table.model == "thermally_perfect":
        from axifem.physics.gases.perfect_gas import ThermallyPerfectGas

        return ThermallyPerfectGas(table.moles, table.viscosity, table.conductivity)
    given = {"viscosity_law": table.viscosity, "conductivity_law": table.conductivity}
    return replace(approximate_gas(table), **{law: Sutherland(value) for law, value in given.items() if value})  # type: ignore[arg-type]


def approximate_gas(table: GasTable) -> IdealGas:
    """An ideal gas that is near enough for sizes and estimates. It has no table to build, and none to leave."""
    if table.name in IDEAL_GASES:
        return IDEAL_GASES[table.name]
    if table.moles:
        from axifem.physics.gases.perfect_gas import ThermallyPerfectGas

        return ThermallyPerfectGas(table.moles, table.viscosity, table.conductivity).calorically_perfect()
    assert table.gas_constant and table.specific_heat and table.viscosity and table.conductivity
    laws = Sutherland(table.viscosity), Sutherland(table.conductivity)
    return IdealGas(table.gas_constant, table.specific_heat, *laws)
