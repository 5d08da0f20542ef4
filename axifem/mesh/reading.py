"""From a `.geo` or `.msh` file to cells and curves by physical group."""

import codecs
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

from axifem.errors import CaseError

MAX_CELLS = 100_000
MAX_FILE_BYTES = 100 * 2**20
MAX_GMSH_SECONDS = 60


@dataclass(frozen=True)
class Drawing:
    """A mesh as its file gives it. A group's key is its name, or its number where it has none."""

    points: np.ndarray  # (points, 3)
    surfaces: dict[str, list[np.ndarray]]  # blocks of triangles or of quadrilaterals
    curves: dict[str, list[np.ndarray]]  # blocks of edges
    numbers: dict[tuple[int, str], str]  # dimension and number of each group, to its key


def read_drawing(path: Path, numbers: Mapping[str, float] | None = None) -> Drawing:
    """Run gmsh on `path`, with `numbers` set as variables of its script."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise CaseError(f"{path.name} is larger than {MAX_FILE_BYTES // 2**20} MB; save a coarser mesh")
    with tempfile.TemporaryDirectory(prefix="axifem-") as scratch:
        target = Path(scratch, "meshed.msh")
        _run_gmsh(_source_for_gmsh(path, Path(scratch)), target, path.name, numbers or {})
        return _by_group(meshio.gmsh.read(target))


def _source_for_gmsh(path: Path, scratch: Path) -> Path:
    if path.suffix.lower() == ".geo":
        script = path.read_bytes()
        if not script.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return path.absolute()
        text = script.decode("utf-8-sig" if script.startswith(codecs.BOM_UTF8) else "utf-16", errors="replace")
        text = re.sub(
            r'(\b(?:Include|Merge)\s+")([^"]+)', lambda m: m[1] + (path.parent / m[2]).absolute().as_posix(), text
        )
        (scratch / "drawn.geo").write_text(text, encoding="utf-8")  # gmsh cannot read a byte-order mark
        return scratch / "drawn.geo"
    # gmsh runs a file that it does not recognise, and any `.opt` file beside it, as a script. A mesh stays data.
    copy = scratch / "drawn.msh"
    with path.open("rb") as source, copy.open("wb") as target:
        start = source.read(64).removeprefix(codecs.BOM_UTF8).lstrip()
        if not start.startswith(b"$MeshFormat"):
            raise CaseError(f"{path.name} is not a gmsh mesh; export it from gmsh as version 2.2 or 4.1")
        target.write(start)
        shutil.copyfileobj(source, target)
    return copy


def _run_gmsh(source: Path, target: Path, name: str, numbers: Mapping[str, float]) -> None:
    arguments = [str(source), str(target), str(MAX_CELLS), json.dumps(dict(numbers))]
    command = [sys.executable, "-P", "-m", "axifem.mesh.gmsh_job", *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=MAX_GMSH_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise CaseError(
            f"gmsh did not mesh {name} within {MAX_GMSH_SECONDS} s; raise its mesh sizes, or lower run.resolution"
        ) from None
    if done.returncode or not target.is_file():
        reason = done.stderr.strip()[-600:] or "gmsh stopped early; remove any Exit, and check the file in gmsh"
        raise CaseError(f"cannot mesh {name}: {reason}")


def _by_group(mesh: meshio.Mesh) -> Drawing:
    names = {(int(dimension), int(number)): name for name, (number, dimension) in mesh.field_data.items()}
    drawing = Drawing(mesh.points, {}, {}, {})
    for block, tags in zip(mesh.cells, mesh.cell_data.get("gmsh:physical", []), strict=False):
        if block.type not in ("line", "triangle", "quad"):
            continue
        for number in np.unique(tags[tags > 0]).tolist():
            key = drawing.numbers[block.dim, str(number)] = names.get((block.dim, number), str(number))
            groups = drawing.curves if block.dim == 1 else drawing.surfaces
            groups.setdefault(key, []).append(block.data[tags == number].astype(np.int64))
    return drawing
