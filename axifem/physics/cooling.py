"""Film coefficients on the outer faces."""

from axifem.case.substances import Outside
from axifem.physics.gas import IDEAL_GASES

_STEFAN_BOLTZMANN = 5.670374e-8
_WATER_VISCOSITY, _WATER_CONDUCTIVITY, _WATER_PRANDTL = 1.0e-6, 0.6, 7.0  # near 20 °C; the viscosity is kinematic


def film_coefficient(outside: Outside, surface_temperature: float, diameter: float) -> float:
    """W/m²/K on a body of this outer diameter (m) and mean surface temperature (K). May be infinite."""
    if outside.film_coefficient is not None:
        return outside.film_coefficient
    if outside.emissivity is not None:
        return _still_air(surface_temperature, outside.temperature, diameter, outside.emissivity)
    assert outside.water_speed and outside.channel_height
    return _water_channel(outside.water_speed, 2 * outside.channel_height)


def _still_air(surface: float, ambient: float, diameter: float, emissivity: float) -> float:
    """Free convection from a horizontal cylinder (Churchill and Chu 1975), and radiation."""
    air, film = IDEAL_GASES["air"], (surface + ambient) / 2
    density, viscosity, conductivity = air.density(1e5, film), air.viscosity(1e5, film), air.conductivity(1e5, film)
    prandtl = viscosity * air.specific_heat / conductivity
    rayleigh = 9.81 * abs(surface - ambient) / film * diameter**3 * (density / viscosity) ** 2 * prandtl
    nusselt = (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)) ** 2
    radiation = emissivity * _STEFAN_BOLTZMANN * (surface**2 + ambient**2) * (surface + ambient)
    return nusselt * conductivity / diameter + radiation


def _water_channel(speed: float, hydraulic_diameter: float) -> float:
    """A narrow annulus heated from one side: Dittus and Boelter's law, and no less than the laminar value."""
    reynolds = speed * hydraulic_diameter / _WATER_VISCOSITY
    turbulent = 0.023 * reynolds**0.8 * _WATER_PRANDTL**0.4 if reynolds > 2300 else 0.0
    return max(turbulent, 4.86) * _WATER_CONDUCTIVITY / hydraulic_diameter
