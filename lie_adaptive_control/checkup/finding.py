"""One line of the report."""

from dataclasses import dataclass, field
from typing import Any

#: The nodes can fly on it; it could not be judged; they fly worse; they must not fly.
OK, OPEN, WARNING, ERROR = "ok", "open", "warning", "error"


@dataclass(frozen=True)
class Finding:
    """What was found about one subject, its figures, and the parameters that would mend it."""

    subject: str
    level: str
    text: str
    figures: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
