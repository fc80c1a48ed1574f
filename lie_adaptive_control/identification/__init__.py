"""Samples in, estimate out."""

from .batch import fit_flight, predict
from .estimate import Estimate
from .identifier import Identifier
from .settings import IdentifierSettings
from .windows import Comparison

__all__ = ["Comparison", "Estimate", "Identifier", "IdentifierSettings", "fit_flight", "predict"]
