"""Quantities in a case: a number is SI, and a string may carry its unit."""

import math
import re
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b))\s*(.*?)\s*", re.DOTALL)


@cache
def _registry() -> Any:
    import pint  # slow to load, and many cases hold plain numbers only

    return pint.UnitRegistry()


def to_si(value: object, unit: str) -> float:
    """`value` in the SI `unit`. Raises ValueError, with the cure, for anything else."""
    example = f'write a number in {unit}, or a string such as "2.5 {unit}"' if unit else "write a plain number"
    if isinstance(value, bool) or not hasattr(value, "__float__") and not isinstance(value, str):
        raise ValueError(f"{value!r} is not a quantity; {example}")
    if not isinstance(value, str):
        return float(value)
    parts = _NUMBER_AND_UNIT.fullmatch(value)
    if not parts:
        raise ValueError(f"cannot read {value!r}; {example}")
    if not parts[2]:
        return float(parts[1])
    try:
        return float(_registry().Quantity(float(parts[1]), parts[2]).to(unit).magnitude)
    except Exception as error:  # pint's parser raises many unrelated types
        raise ValueError(f"{value!r} does not convert to {unit or 'a plain number'}; {example}") from error


def si(unit: str, *, infinite: bool = False) -> BeforeValidator:
    """Marks a field as a quantity in `unit`."""

    def convert(value: object) -> float:
        number = to_si(value, unit)
        if math.isnan(number) or math.isinf(number) and not infinite:
            raise ValueError(f"{value!r} is not a finite number; give one")
        return number

    return BeforeValidator(convert)


POSITIVE = Field(gt=0)
NOT_NEGATIVE = Field(ge=0)

Length = Annotated[float, POSITIVE, si("m")]
Distance = Annotated[float, NOT_NEGATIVE, si("m")]
Volume = Annotated[float, POSITIVE, si("m^3")]
Duration = Annotated[float, POSITIVE, si("s")]
Pause = Annotated[float, NOT_NEGATIVE, si("s")]
Mass = Annotated[float, POSITIVE, si("kg")]
Pressure = Annotated[float, POSITIVE, si("Pa")]
Temperature = Annotated[float, POSITIVE, si("K")]
SpecificHeat = Annotated[float, POSITIVE, si("J/kg/K")]
Conductivity = Annotated[float, POSITIVE, si("W/m/K")]
Positive = Annotated[float, POSITIVE, si("")]
Fraction = Annotated[float, Field(ge=0, le=1), si("")]
Porosity = Annotated[float, Field(gt=0, lt=1), si("")]
