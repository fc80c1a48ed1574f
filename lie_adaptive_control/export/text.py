"""Numbers and comments that every reader of a file takes as they are meant."""

import re
import sys
from collections.abc import Iterable
from textwrap import wrap

from ..logs.wording import one_line

# Each file starts with this as a comment, which also marks it as one that may be replaced.
SIGNATURE = "Written by lie-adaptive identify, format 1"


def number(value: float) -> str:
    """The exact value, in a form that both rcl and YAML 1.1 read as a float.

    YAML 1.1 takes `1e-05` for text, and rcl does the same with a subnormal number.
    """
    text = repr(float(value)) if abs(value) >= sys.float_info.min else "0.0"
    if text.endswith("inf"):
        return text.replace("inf", ".inf")
    return text if "." in text else text.replace("e", ".0e")


def numbers(values: Iterable[float], separator: str = " ") -> str:
    """Each value as `number` gives it."""
    return separator.join(map(number, values))


def comment_lines(note: str) -> list[str]:
    """Lines for a comment. Launch and xacro can run `$(...)` and `${...}` even there."""
    return wrap(re.sub(r"\$(?=[({])", "$ ", one_line(note)), 88, break_on_hyphens=False)


def xml_comments(notes: Iterable[str]) -> list[str]:
    """One XML comment for each line of the notes."""
    return [f"<!-- {line} -->" for note in notes for line in comment_lines(_for_xml(note))]


def _for_xml(note: str) -> str:
    """XML forbids `--` in a comment, and launch fails on a robot description that holds `: `."""
    note = re.sub(r"(?<= )--(?=[a-z])", "the option ", one_line(note))
    return re.sub(r":(?= |$)", ";", re.sub(r"-(?=-)", "- ", note))
