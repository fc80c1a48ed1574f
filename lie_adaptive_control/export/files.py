"""Where `identify` may write: over nothing but an earlier result."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import LogError
from ..logs import atomic

_SIGNED = re.compile(rb"(<!DOCTYPE html>\s*)?(<!--|#) Written by lie-adaptive identify, format ")


def check_outputs(paths: Mapping[str, Path], logs: Sequence[Path], vehicle: Path | None) -> None:
    """Raise LogError unless each path, given by its flag, can be written without loss."""
    flags = {os.path.realpath(log): "the log" for log in logs}
    if vehicle:  # It may be an earlier result, to which its owner has added.
        flags[os.path.realpath(vehicle)] = "--vehicle"
    for flag, path in paths.items():
        atomic.check_writable(path)
        with atomic.explained(path):
            if (other := flags.setdefault(os.path.realpath(path), flag)) != flag:
                raise LogError(f"{flag} and {other} are the same file")
            if path.exists():
                _check_replaceable(path)


def _check_replaceable(path: Path) -> None:
    with path.open("r+b") as stream:
        head = stream.read(100)
    if head and not _SIGNED.match(head):
        raise LogError("it exists and is not an earlier result; remove it or give another name")
