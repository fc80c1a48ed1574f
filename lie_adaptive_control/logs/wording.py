"""Pieces of the messages and warnings about a log."""

import re
from collections.abc import Mapping, Sequence

from ..errors import LogError


def counted(count: int, noun: str) -> str:
    """For example `1 state` or `1,200 wrenches`."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    """For the nouns that messages count."""
    return noun + ("es" if noun.endswith("ch") else "s")


def listed(items: Sequence[str], most: int = 30) -> str:
    """The first items joined by commas, and the number of those left out."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def once_each(warnings: Mapping[str, list[str]]) -> list[str]:
    """The warnings of several logs, by their names. Those that differ only in numbers are one."""
    if len(warnings) == 1:
        return next(iter(warnings.values()))
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, own in warnings.items():
        for warning in own:
            kind = re.sub(r"\d[\d.,]*( [a-z]+)?", "", warning)
            kinds.setdefault(kind, []).append((name, warning))
    return [
        warning  # One on a file that was skipped names that file.
        if warning.startswith("Skipped ") and " row" not in warning
        else f"{name}{f', and likewise {len(rest)} more' if rest else ''}: {warning}"
        for (name, warning), *rest in kinds.values()
    ]


def natural(name: str) -> list[str | int]:
    """A key that sorts `thruster2` before `thruster10`."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,99})", name))]


def one_line(text: str) -> str:
    """Replace line breaks and control characters, which names from a file may hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def cause_of(error: Exception) -> str:
    """What another library's exception says, to be quoted inside a sentence."""
    return one_line(getattr(error, "strerror", None) or str(error) or repr(error)).rstrip(".")


def rosbags_missing() -> LogError:
    """The error for an import from `rosbags` that failed."""
    return LogError("bags need the Python package rosbags: pip install 'rosbags>=0.11,<0.12'")
