"""Flights read from bags and CSV files, and bags written. Only bags need `rosbags`."""

from .bag.writer import BagWriter
from .options import ReadOptions
from .reader import Log, read_log

__all__ = ["BagWriter", "Log", "ReadOptions", "read_log"]
