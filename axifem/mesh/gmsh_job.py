"""Mesh one file with gmsh, in a process of its own: its arguments are SOURCE TARGET LIMIT NUMBERS_AS_JSON.

gmsh keeps global state, links OpenGL, and lets a script end the process. None of that may reach the caller.
A failure is one message on standard error.
"""

import json
import sys
from typing import Any

_MISSING_LIBRARY = (
    "gmsh cannot load a system library ({error}). Install its libraries, on Debian or Ubuntu with "
    "`sudo apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1`, or on Fedora "
    "with `sudo dnf install mesa-libGLU libXcursor libXft libXinerama libXrender libgomp`"
)


def _refuse_above(cells: float, limit: int) -> None:
    if cells > limit:
        sys.exit(
            f"it makes about {cells:.2g} cells, and the limit is {limit}; raise its mesh sizes, or lower run.resolution"
        )


def _refuse_crossings(mesh: Any) -> None:
    """gmsh would try for ever to fill an outline that crosses itself."""
    from axifem.mesh.outline import CROSSING, crossings  # it loads SciPy, which the built-in scripts can do without

    tags, coordinates, _ = mesh.getNodes()
    order = tags.argsort()
    ends = coordinates.reshape(-1, 3)[order[tags[order].searchsorted(mesh.getElementsByType(1)[1])], :2]
    for x, y in crossings(ends.reshape(-1, 2, 2))[:1] if len(ends) else []:
        sys.exit(CROSSING.format(f"x = {x:.4g}, y = {y:.4g}"))


def _generate(gmsh: Any, limit: int, built_in: bool) -> None:
    """Mesh the surfaces, unless the sizes asked for, or then the curves' nodes, show that there would be too many."""
    model, option = gmsh.model, gmsh.option.getNumber
    left, bottom, _, right, top, _ = model.getBoundingBox(-1, -1)
    sizes = model.mesh.getSizes(model.getEntities(0))
    size = min(max(sizes) if len(sizes) and min(sizes) > 0 else float("inf"), option("Mesh.MeshSizeMax"))
    _refuse_above((right - left) * (top - bottom) / (size * option("Mesh.MeshSizeFactor")) ** 2 / 10, limit)
    model.mesh.generate(1)
    cells = 0.0
    for surface in model.getEntities(2):
        curves = model.getBoundary([surface], oriented=False)
        counts = sorted(len(model.mesh.getNodes(*curve)[0]) + 1 for curve in curves)
        cells += counts[0] * counts[-1] if len(counts) == 4 else 0
    _refuse_above(cells, limit)
    if not built_in:
        _refuse_crossings(model.mesh)
    model.mesh.generate(2)
    if not len(model.mesh.getElementTypes(2)):
        sys.exit("gmsh made no cells; check in gmsh that each outline is closed, and does not touch itself")


def _convert(gmsh: Any, source: str, target: str, limit: int, numbers: dict[str, float]) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    for name, value in numbers.items():
        gmsh.parser.setNumber(name, [value])
    gmsh.merge(source)
    if not gmsh.model.getEntities(2):
        sys.exit("it has no surface; draw the half section in the x-y plane, with x = r and y = z")
    if not len(gmsh.model.mesh.getElementTypes(2)):
        _generate(gmsh, limit, built_in=bool(numbers))
    _refuse_above(sum(map(len, gmsh.model.mesh.getElements(2)[1])), limit)
    # One dialect for meshio: first order, with each element once for every physical group that holds it.
    gmsh.model.mesh.setOrder(1)
    for name, value in (("MshFileVersion", 2.2), ("Binary", 1), ("SaveAll", 0), ("SaveParametric", 0)):
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(target)


def main() -> None:
    try:
        import gmsh
    except OSError as error:
        sys.exit(_MISSING_LIBRARY.format(error=error))
    try:
        _convert(gmsh, sys.argv[1], sys.argv[2], int(sys.argv[3]), json.loads(sys.argv[4]))
    except Exception as error:  # gmsh raises nothing more specific
        sys.exit(f"gmsh says: {error}")


if __name__ == "__main__":
    main()
