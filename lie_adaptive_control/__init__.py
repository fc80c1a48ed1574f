"""Adaptive tracking control of a rigid body in the Lie algebra se(3).

The names in `__all__` are the public Python interface. All else may change between releases.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that the executables can limit BLAS's threads before numpy loads.
_HOMES = {
    "Body": "model",
    "Controller": "control",
    "ControllerSettings": "control",
    "Estimate": "identification",
    "Flight": "model",
    "GuardedController": "supervision.guarded",
    "Identifier": "identification",
    "IdentifierSettings": "identification",
    "LieAdaptiveError": "errors",
    "Pose": "geometry",
    "Simulator": "simulation",
    "SimulatorSettings": "simulation",
    "State": "geometry",
    "fit_flight": "identification",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
