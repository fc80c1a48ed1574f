"""The parameters that choose the controller's outputs. This file imports no ROS."""

from dataclasses import dataclass

from ..errors import InvalidValueError
from ..settings import BodySettings, choice, setting, text


def _names(name: str, value: object) -> str:
    """A check for words, as a list or as one text."""
    words = value if isinstance(value, list | tuple) else [value]
    return " ".join(" ".join(text(name, word) for word in words).replace(",", " ").split())


@dataclass(frozen=True, kw_only=True)
class OutputSettings(BodySettings):
    """What is published beside `cmd_thrust`."""

    output_topics: str = setting(
        "",
        _names,
        "A Float64 topic for each thruster: their names, or one name with {} for the number.",
        group="output",
        live=False,
    )
    output_array_topic: str = setting(
        "", text, "A Float64MultiArray topic for all thrusters.", group="output", live=False
    )
    output_unit: str = setting(
        "newtons",
        choice("newtons", "curve"),
        "What those topics carry: newtons, or curve for the unit of thrusters.curve.",
        group="output",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        thrusters = self.vehicle.thrusters
        if thrusters.takes_wrench and (topics := self.output_topics or self.output_array_topic):
            name = "output.topics" if self.output_topics else "output.array_topic"
            raise InvalidValueError(name, topics, "needs thrusters, but none are given")
        if self.output_topics and not (
            len(self.thruster_topics) == len(set(self.thruster_topics)) == thrusters.count
        ):
            requirement = f"must be {thrusters.count} different names, or one with {{}} in it"
            raise InvalidValueError("output.topics", self.output_topics, requirement)
        if self.output_unit == "curve" and not len(thrusters.curve_thrusts):
            raise InvalidValueError("output.unit", "curve", "needs thrusters.curve")

    @property
    def thruster_topics(self) -> list[str]:
        """The names in `output.topics`, with the thrusters numbered from 1."""
        names, count = self.output_topics.split(), self.vehicle.thrusters.count
        if len(names) == 1:
            return [names[0].replace("{}", str(index + 1)) for index in range(count)]
        return names
