"""Flights read from bags, ULog and CSV files, and bags written."""

from .bag.writer import BagWriter
from .options import ReadOptions
from .reader import Log, read_log, read_logs

__all__ = ["BagWriter", "Log", "ReadOptions", "read_log", "read_logs"]
