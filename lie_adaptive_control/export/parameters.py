"""Settings as a ROS parameter file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .text import SIGNATURE, comment_lines, number, numbers


def parameter_file(
    sections: Mapping[str, Mapping[str, Any]], remarks: Mapping[str, str], notes: Iterable[str]
) -> str:
    """Parameters by the nodes that they are for. `/**` is the wildcard that all of ROS 2 knows.

    `remarks` holds a comment for some of the parameters, and `notes` go on top.
    """
    lines = [
        f"# {SIGNATURE}",
        *(f"# {line}" for note in notes for line in comment_lines(note)),
    ]
    for section, parameters in sections.items():
        lines += [f"{section}:", "  ros__parameters:"] if parameters else []
        for name, value in parameters.items():
            if np.size(value):  # rcl cannot tell the type of an empty list.
                remark = f"  # {remarks[name]}" if name in remarks else ""
                lines.append(f"    {name}: {_written(value)}{remark}")
    return "\n".join(lines) + "\n"


def _written(value: Any) -> str:
    if isinstance(value, str | bool | int):
        return json.dumps(value, ensure_ascii=False)
    return f"[{numbers(np.ravel(value), ', ')}]" if np.ndim(value) else number(value)
