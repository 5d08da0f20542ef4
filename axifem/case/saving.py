"""A case as it ran: every default filled in, with the files that it refers to."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from axifem.atomic import write_atomically
from axifem.case.lumped import FUNCTION_MARK
from axifem.case.schema import Case
from axifem.errors import CaseError

_HEADING = "# The case as it ran, in SI units and with every default filled in.\n"
_INPUTS = "inputs"
_INCLUDED = re.compile(rb'^[ \t]*(?:Include|Merge)[ \t]+"([^"]+)"', re.MULTILINE)


@dataclass
class PackedCase:
    """A case that needs no disk: its tables, and the contents of its files by the relative paths in those tables."""

    tables: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)

    def write_files(self, folder: Path) -> None:
        for name, contents in self.files.items():
            _write(folder / name, contents)


def pack_case(case: Case) -> PackedCase:
    packed = PackedCase()
    packed.tables = _plain(case.model_dump(), packed.files)
    return packed


def save_case(case: Case, folder: Path) -> None:
    """Write `case.toml`, and copies of the files that it refers to under `inputs/`."""
    packed = pack_case(case)
    packed.write_files(folder)
    _write(folder / "case.toml", (_HEADING + tomli_w.dumps(_without_functions(packed.tables))).encode())


def _write(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, contents)


def _plain(value: Any, files: dict[str, bytes]) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item, files) for key, item in value.items() if not _is_absent(item)}
    if isinstance(value, list | tuple):
        return [_plain(item, files) for item in value]
    return _add_file(value, files) if isinstance(value, Path) else value


def _is_absent(value: Any) -> bool:
    return value is None or isinstance(value, float) and math.isnan(value)


def _without_functions(value: Any) -> Any:
    """A Python function is saved as its name, which loads but does not run."""
    if isinstance(value, dict):
        return {key: _without_functions(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_functions(item) for item in value]
    return FUNCTION_MARK + getattr(value, "__name__", "function") if callable(value) else value


def _add_file(path: Path, files: dict[str, bytes]) -> str:
    """Files of the same name and other contents go to folders of their own."""
    family = file_family(path)
    folder, number = PurePosixPath(_INPUTS), 1
    while any(files.get(str(folder / name), contents) != contents for name, contents in family.items()):
        number += 1
        folder = PurePosixPath(_INPUTS, str(number))
    files.update({str(folder / name): contents for name, contents in family.items()})
    return str(folder / next(iter(family)))


def file_family(path: Path) -> dict[str, bytes]:
    """A file and, for a gmsh script, all that it includes: contents by path from their common folder."""
    found: dict[Path, bytes] = {}
    waiting = [path.parent.resolve() / path.name]
    while waiting:
        if (current := waiting.pop()) in found:
            continue
        try:
            found[current] = current.read_bytes()
        except OSError as error:
            raise CaseError(f"cannot read {current} ({error.strerror}); check the file's path") from None
        if current.suffix.lower() == ".geo":
            names = [Path(name.decode(errors="replace")) for name in _INCLUDED.findall(found[current])]
            near = [(current.parent / name).resolve() for name in names if not name.is_absolute()]
            waiting += [included for included in near if included.is_file()]
    root = next(folder for folder in next(iter(found)).parents if all(file.is_relative_to(folder) for file in found))
    return {file.relative_to(root).as_posix(): contents for file, contents in found.items()}
