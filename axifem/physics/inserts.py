"""Wool, tube bundles and foam, from published correlations."""

from axifem.case.schema import Case
from axifem.physics.porous import PlacedInsert


def build_insert(case: Case) -> PlacedInsert | None:
    if case.insert is None:
        return None
    raise NotImplementedError
