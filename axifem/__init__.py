"""Heat transfer inside piston machines.

The names in ``__all__`` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from axifem.errors import CaseError, RunError

if TYPE_CHECKING:
    from axifem.case.loading import load_case as load_case
    from axifem.case.schema import Case as Case
    from axifem.results.result import Result as Result
    from axifem.results.result import load_result as load_result
    from axifem.results.studies.calibration import Calibration as Calibration
    from axifem.results.studies.comparison import Comparison as Comparison
    from axifem.results.studies.convergence import Convergence as Convergence
    from axifem.results.studies.operating_map import Map as Map
    from axifem.results.studies.sweep_table import Sweep as Sweep
    from axifem.results.studies.trajectory_report import Trajectory as Trajectory
    from axifem.results.studies.uncertainty import Uncertainty as Uncertainty
    from axifem.running.run import run as run
    from axifem.studies.calibration.calibrate import calibrate as calibrate
    from axifem.studies.comparison.compare import compare as compare
    from axifem.studies.converge import converge as converge
    from axifem.studies.sweep import sweep as sweep
    from axifem.studies.trajectory import trajectory as trajectory
    from axifem.studies.uncertainty.uncertainty import uncertainty as uncertainty

__version__ = "1.3.1"  # here, since a checkout may run beside another installed version, or none

# Imported on first use, so that `axifem --help` does not wait for the numerical libraries.
_MODULES = {
    "Calibration": "results.studies.calibration",
    "Case": "case.schema",
    "Comparison": "results.studies.comparison",
    "Convergence": "results.studies.convergence",
    "Map": "results.studies.operating_map",
    "Result": "results.result",
    "Sweep": "results.studies.sweep_table",
    "Trajectory": "results.studies.trajectory_report",
    "Uncertainty": "results.studies.uncertainty",
    "calibrate": "studies.calibration.calibrate",
    "compare": "studies.comparison.compare",
    "converge": "studies.converge",
    "load_case": "case.loading",
    "load_result": "results.result",
    "run": "running.run",
    "sweep": "studies.sweep",
    "trajectory": "studies.trajectory",
    "uncertainty": "studies.uncertainty.uncertainty",
}
__all__ = ["CaseError", "RunError", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'axifem' has no attribute {name!r}")
    return getattr(import_module(f"axifem.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
