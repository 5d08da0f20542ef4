"""Where the cases and gmsh scripts that ship with the package are."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """The folder `cases` or `geometries`: inside an installed wheel, or beside the package in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parent / name
