"""The file in which the identifier keeps its estimate between runs."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import LogError
from ..model import Body, Vehicle
from .atomic import write_atomically
from .wording import cause_of, one_line

_LARGEST = 1_000_000


def save(path: Path, body: Body, notes: Mapping[str, Any] | None = None) -> None:
    """Replace the file atomically. `notes` are further keys, which `load` does not need."""
    content = {**(notes or {}), **(body if isinstance(body, Vehicle) else Vehicle(body)).as_dict()}
    write_atomically(path, json.dumps(content, indent=2) + "\n")


def load(path: Path) -> Vehicle | None:
    """The saved vehicle, or None if the file is absent or empty. Anything else raises LogError."""
    try:
        if not path.exists():
            return None
        if not path.is_file() or path.stat().st_size > _LARGEST:
            raise ValueError("it is not an estimate file")
        data = path.read_bytes()
        return Vehicle.from_dict(json.loads(data)) if data.strip() else None
    except (OSError, ValueError, RecursionError) as error:
        message = f"cannot read {path}: {cause_of(error)}; mend it, move it, or name another file"
        raise LogError(one_line(message)) from None
