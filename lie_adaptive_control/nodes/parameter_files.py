"""ROS parameter files: one that wins over all others, and a warning of one that sets nothing."""

import json
import posixpath
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from .main import NAMES


def write_overrides(path: Path, values: dict[str, Any]) -> None:
    """A file whose `values` override those of every earlier file, in any namespace.

    Of two sections that match a node the later wins, but sections of one name count as the first
    of them. So this one has a name that matches every node, and that nobody else writes.
    """
    lines = [f"    {key}: {_yaml(value)}" for key, value in values.items()]
    path.write_text("\n".join(["/**/*:", "  ros__parameters:", *lines, ""]), encoding="utf-8")


def _yaml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return str([float(each) for each in value]) if value else "none"
    return json.dumps(value)


def warn_of_idle_files(arguments: Sequence[str], node: str) -> list[str]:
    """A warning for each `--params-file` that reaches neither this node nor its two neighbours."""
    nodes = [node, *(posixpath.join(posixpath.dirname(node), name) for name in NAMES)]
    warnings = []
    for flag, file in zip(arguments, arguments[1:]):
        if flag != "--params-file":
            continue
        try:
            sections = list(_sections(yaml.safe_load(Path(file).read_bytes()), ""))
        except (OSError, yaml.YAMLError):
            continue  # ROS has read it, and its parser decides
        if not any(_matches(section, each) for section in sections for each in nodes):
            why = f"has only sections for {', '.join(sections)}" if sections else "is empty"
            warnings.append(f"The parameter file {file} {why}: it sets nothing for {node}.")
    return warnings


def _sections(content: Any, name: str) -> Iterator[str]:
    """The name of each section that holds a parameter. A namespace may be a level of its own."""
    for key, value in content.items() if isinstance(content, dict) else ():
        if key != "ros__parameters":
            yield from _sections(value, f"{name}/{str(key).strip('/')}".rstrip("/"))
        elif value:
            yield name


def _matches(section: str, node: str) -> bool:
    pattern = re.escape(section).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
    return bool(re.fullmatch(pattern, node))
