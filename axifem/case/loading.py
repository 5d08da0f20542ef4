"""From a case file, or a shipped name, to a validated case."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from axifem.case.schema import Case
from axifem.errors import CaseError
from axifem.shipped import shipped_folder


def load_case(source: str | PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a TOML file, a shipped case by name, or a dictionary of tables. `changes` overrides dotted keys."""
    if isinstance(source, Mapping):
        return _validate(_changed(dict(source), changes or {}), "case")
    path = Path(source)
    if not path.is_file():
        path = shipped_folder("cases") / f"{source}.toml"
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    for table in tables.values():
        if isinstance(table, dict) and "file" in table:
            table["file"] = path.resolve().parent / table["file"]
    return _validate(_changed(tables, changes or {}), str(source))


def change_case(case: Case, changes: Mapping[str, Any]) -> Case:
    return _validate(_changed(case.model_dump(exclude_unset=True), changes), case._source)


def _changed(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    tables = dict(tables)
    for dotted, value in changes.items():
        key, _, rest = dotted.partition(".")
        if rest:
            tables[key] = _changed(tables.get(key) or {}, {rest: value})
        elif value is None:
            tables.pop(key, None)
        else:
            tables[key] = value
    return tables


def _validate(tables: dict[str, Any], source: str) -> Case:
    try:
        case = Case.model_validate(tables)
    except ValidationError as error:
        raise CaseError(f"{source}: {error}") from None
    case._source = source
    return case


@contextmanager
def naming(case: Case) -> Iterator[None]:
    """Put the case's file name before any complaint about bad input."""
    try:
        yield
    except CaseError as error:
        if not str(error).startswith(f"{case._source}:"):
            error.args = (f"{case._source}: {error}",)
        raise
