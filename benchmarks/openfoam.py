"""A closed cylinder with isothermal walls and a sinusoidal piston, in OpenFOAM v1912 (Debian's `openfoam`).

Laminar rhoPimpleFoam on an axisymmetric wedge. The head is at x = 0, and dynamicInkJetFvMesh stretches the mesh
by exactly the cosine law. Work and heat are integrated from the written fields.
"""

import os
import re
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from axifem import Case

_UNIVERSAL_GAS_CONSTANT = 8314.47  # J/kmol/K, as this version has it


class Settings(NamedTuple):
    radial_cells: int
    axial_cells: int  # even
    radial_grading: float  # ln of the largest cell over the smallest
    axial_grading: float
    steps: int  # in a cycle, or in a single stroke
    samples: int  # fields written in those steps
    outer_correctors: int


class Measured(NamedTuple):
    work: float  # J, in the last cycle
    heat: float
    solver_seconds: float  # CPU
    process_seconds: float  # CPU, meshing included


def run(case: Case, settings: Settings) -> Measured:
    with tempfile.TemporaryDirectory(prefix="openfoam-") as scratch:
        folder = Path(scratch).resolve()
        _write_mesh(folder, case, settings)
        _write_solver(folder, case, settings)
        _write_gas(folder, case)
        meshing, solving = (cpu_seconds([program], folder) for program in ("blockMesh", "rhoPimpleFoam"))
        return Measured(*_work_and_heat(folder, case, settings), solving, meshing + solving)


def cpu_seconds(command: list[str], folder: Path) -> float:
    """User and system time of a command and of its children."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stdout[-1000:]}{done.stderr[-1000:]}")
    return after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime


def _write(folder: Path, name: str, body: str, kind: str = "dictionary") -> None:
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def _widths(cells: int, grading: float) -> np.ndarray:
    """Geometrically growing, with a sum of one."""
    widths = np.exp(grading * np.arange(cells) / cells)
    return widths / widths.sum()


def _write_mesh(folder: Path, case: Case, settings: Settings) -> None:
    geometry = case.geometry
    r, h = geometry.bore / 2, geometry.stroke + geometry.clearance
    w = r * np.tan(np.radians(0.5))
    radial = _widths(settings.radial_cells, settings.radial_grading)
    axial = _widths(settings.axial_cells // 2, settings.axial_grading)
    blocks = f"""
vertices (({-h} 0 0) (0 0 0) (0 {r} {-w}) ({-h} {r} {-w}) (0 {r} {w}) ({-h} {r} {w}));
blocks (hex (0 1 2 3 0 1 4 5) ({settings.axial_cells} {settings.radial_cells} 1)
        simpleGrading (((1 1 {axial[-1] / axial[0]}) (1 1 {axial[0] / axial[-1]})) {radial[0] / radial[-1]} 1));
boundary (piston {{ type wall; faces ((0 0 5 3)); }} head {{ type wall; faces ((1 2 4 1)); }}
          liner {{ type wall; faces ((3 5 4 2)); }} back {{ type wedge; faces ((0 3 2 1)); }}
          front {{ type wedge; faces ((0 1 4 5)); }});"""
    motion = f"""
dynamicFvMesh dynamicInkJetFvMesh;
dynamicInkJetFvMeshCoeffs {{ amplitude {geometry.stroke / h}; frequency {1 / case.motion.period}; refPlaneX 0; }}"""
    _write(folder, "system/blockMeshDict", blocks)
    _write(folder, "constant/dynamicMeshDict", motion)


def _write_solver(folder: Path, case: Case, settings: Settings) -> None:
    cycles, period = case.run.cycles, case.motion.period
    control = f"""
application rhoPimpleFoam; startFrom startTime; startTime 0; stopAt endTime;
endTime {cycles * period}; deltaT {min(cycles, 1) * period / settings.steps}; timePrecision 10;
writeControl timeStep; writeInterval {settings.steps // settings.samples}; writeFormat binary;
writePrecision 14; runTimeModifiable no; DebugSwitches {{ SolverPerformance 0; }}"""
    schemes = """
ddtSchemes { default backward; } gradSchemes { default Gauss linear; } divSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear uncorrected; }
interpolationSchemes { default linear; } snGradSchemes { default uncorrected; }"""
    solution = f"""
solvers {{ "rho.*" {{ solver diagonal; }}
  "p.*" {{ solver PCG; preconditioner DIC; tolerance 1e-8; relTol 1e-4; }}
  "(U|e).*" {{ solver PBiCGStab; preconditioner DILU; tolerance 1e-8; relTol 0.1; }} }}
PIMPLE {{ nOuterCorrectors {settings.outer_correctors}; nCorrectors 1; momentumPredictor yes;
  consistent yes; correctPhi no; }}"""
    for name, body in (("controlDict", control), ("fvSchemes", schemes), ("fvSolution", solution)):
        _write(folder, f"system/{name}", body)


def _write_gas(folder: Path, case: Case) -> None:
    gas = case.gas
    properties = f"""
thermoType {{ type hePsiThermo; mixture pureMixture; transport const; thermo hConst;
  equationOfState perfectGas; specie specie; energy sensibleInternalEnergy; }}
mixture {{ specie {{ molWeight {_UNIVERSAL_GAS_CONSTANT / gas.gas_constant}; }}
  thermodynamics {{ Cp {gas.specific_heat}; Hf 0; }}
  transport {{ mu {gas.viscosity}; Pr {gas.viscosity * gas.specific_heat / gas.conductivity}; }} }}"""
    _write(folder, "constant/thermophysicalProperties", properties)
    _write(folder, "constant/turbulenceProperties", "simulationType laminar;")
    rest, held = "value uniform (0 0 0)", f"fixedValue; value uniform {case.walls.temperature}"
    for name, kind, dimensions, start, wall, piston in (
        ("U", "Vector", "0 1 -1 0", "(0 0 0)", f"fixedValue; {rest}", f"movingWallVelocity; {rest}"),
        ("p", "Scalar", "1 -1 -2 0", case.initial.pressure, "zeroGradient", "zeroGradient"),
        ("T", "Scalar", "0 0 0 1", case.initial.temperature, held, held),
    ):
        field = f"""
dimensions [{dimensions} 0 0 0]; internalField uniform {start};
boundaryField {{ "(head|liner)" {{ type {wall}; }} piston {{ type {piston}; }} "(front|back)" {{ type wedge; }} }}"""
        _write(folder, f"0/{name}", field, f"vol{kind}Field")


def _read_field(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    data = path.read_bytes()
    found = re.search(rb"internalField\s+(?:uniform (\S+);|nonuniform List<scalar>\s+\d+\s*\()", data)
    if found[1]:
        return np.full(shape, float(found[1]))
    return np.frombuffer(data, "<f8", shape[0] * shape[1], found.end()).reshape(shape)


def _work_and_heat(folder: Path, case: Case, settings: Settings) -> tuple[float, float]:
    geometry, rate = case.geometry, 2 * np.pi / case.motion.period
    edges = geometry.bore / 2 * np.append(0, np.cumsum(_widths(settings.radial_cells, settings.radial_grading)[::-1]))
    rings = np.pi * np.diff(edges**2)
    to_liner = edges[-1] - 2 / 3 * np.diff(edges**3)[-1] / np.diff(edges**2)[-1]
    half = _widths(settings.axial_cells // 2, settings.axial_grading) / 2
    layers = np.append(half, half[::-1])
    weights = np.outer(rings / rings.sum(), layers)
    written = sorted(folder.glob("[0-9]*"), key=lambda path: float(path.name))[-settings.samples - 1 :]
    times = np.array([float(path.name) for path in written])
    pressure, heat_flow = np.empty((2, len(times)))
    for i, height in enumerate(geometry.clearance + geometry.stroke * (1 + np.cos(rate * times)) / 2):
        pressure[i] = (weights * _read_field(written[i] / "p", weights.shape)).sum()
        excess = _read_field(written[i] / "T", weights.shape) - case.walls.temperature
        liner = np.pi * geometry.bore * height * layers @ excess[-1] / to_liner
        heat_flow[i] = case.gas.conductivity * (liner + rings @ (excess[:, 0] + excess[:, -1]) / (height * half[0] / 2))

    def integral(values: np.ndarray, slopes: np.ndarray) -> float:
        """The trapezoidal rule with its end correction."""
        return float(np.trapezoid(values, times) - (times[1] - times[0]) ** 2 / 12 * (slopes[-1] - slopes[0]))

    force = pressure * geometry.swept_area * geometry.stroke / 2 * rate
    work = integral(force * np.sin(rate * times), force * rate * np.cos(rate * times))
    return work, integral(heat_flow, np.gradient(heat_flow, times, edge_order=2))
