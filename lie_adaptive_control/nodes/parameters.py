"""A node whose ROS parameters are the fields of a settings class."""

from collections import deque
from contextlib import suppress
from dataclasses import Field, fields, replace
from difflib import get_close_matches
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..errors import InvalidValueError, LieAdaptiveError
from ..settings import parameter_name
from .settings import SETTINGS, NodeSettings

Settings = TypeVar("Settings", bound=NodeSettings)
# Stands for an empty list or string, which `ros2 param dump` writes but ROS cannot load.
_NONE = "none"


class ParameterNode(Node, Generic[Settings]):
    """Checks each change as a whole, hands it to `apply`, and stores it in one canonical form.

    It overrides the two methods that the parameter services call. Callbacks cannot do this job:
    they may not rewrite a value, and Humble has only the one kind.
    """

    def __init__(
        self,
        name: str,
        kind: type[Settings],
        defaults: dict[str, Any] | None = None,
        forced: dict[str, Any] | None = None,
    ) -> None:
        self._outputs: dict[str, deque[Any]] = {}
        self._entries = {parameter_name(entry): entry for entry in fields(kind)}
        super().__init__(name)
        given = {
            self._entries[key].name: _meant(self._entries[key], parameter.value)
            for key, parameter in self._parameter_overrides.items()
            if key in self._entries
        }
        if _is_method_of_another(kind, given.get("method")):
            self.get_logger().info(f"method {given.pop('method')} is left to the other node")
        self.settings: Settings = kind(**{**(defaults or {}), **given, **(forced or {})})
        for key, entry in self._entries.items():
            value = getattr(self.settings, entry.name)
            self._declare(key, value, **_description(entry, value))

    def complete(self, settings: Settings) -> Settings:
        """The settings with whatever a change brings with it."""
        return settings

    def apply(self, settings: Settings) -> None:
        """Take new settings, or raise a LieAdaptiveError and change nothing."""
        raise NotImplementedError

    def outputs(self) -> dict[str, Any]:
        """The present value of each parameter made with `declare_output`."""
        return {}

    def declare_output(self, name: str, description: str) -> None:
        """Declare a read-only parameter whose value comes from `outputs`."""
        self._declare(name, self.outputs()[name], description=description, read_only=True)
        self._outputs[name] = deque(maxlen=100)

    def change(self, **values: Any) -> None:
        """Change settings as one. Raises a LieAdaptiveError if they are refused."""
        old = self.settings
        # Loading a dump sets every parameter in turn, between two states. Most are as they were.
        if all(
            repr(_shown(getattr(old, name))) == repr(_shown(value))
            for name, value in values.items()
        ):
            return
        new = self.complete(replace(old, **values))
        changed = {
            key: getattr(new, entry.name)
            for key, entry in self._entries.items()
            if getattr(new, entry.name) != getattr(old, entry.name)
        }
        for key, value in changed.items():
            if not self._entries[key].metadata["live"]:
                raise InvalidValueError(key, value, "is read-only: set it when the node starts")
        if changed:
            self.apply(new)
            self.settings = new
            super().set_parameters_atomically(
                [Parameter(key, value=_shown(value)) for key, value in changed.items()]
            )

    def warn_of_unknown_parameters(self) -> list[str]:
        """A warning for each start-up parameter that means nothing to any of the three nodes."""
        known = {parameter_name(entry) for kind in SETTINGS.values() for entry in fields(kind)}
        return [
            self._unknown(key) + " It is ignored."
            for key in self._parameter_overrides
            if not (key in known or self.has_parameter(key) or key.startswith("qos_overrides."))
        ]

    def get_parameter(self, name: str) -> Parameter:
        if name not in self._outputs:
            return super().get_parameter(name)
        value = _shown(self.outputs()[name])
        self._outputs[name].append(value)
        return Parameter(name, value=value)

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        ours = {}
        others = []
        for parameter in parameter_list:
            name, value = parameter.name, _plain(parameter.value)
            if name in self._entries:
                ours[self._entries[name].name] = _meant(self._entries[name], value)
            elif not self.has_parameter(name):
                return self._refusal(self._unknown(name))
            # What a dump holds must load again, so a read-only value may be set to itself.
            elif value not in self._outputs.get(name, [_plain(self._parameters[name].value)]):
                if self.describe_parameter(name).read_only:
                    return self._refusal(f"{name} is read-only")
                if parameter.type_ != self._parameters[name].type_:
                    return self._refusal(f"{name} has another type; got {value!r}")
                others.append(parameter)
        try:
            self.change(**ours)
        except LieAdaptiveError as error:
            return self._refusal(str(error))
        if others:
            return super().set_parameters_atomically(others)
        return SetParametersResult(successful=True)

    def _declare(self, name: str, value: Any, **described: Any) -> None:
        descriptor = ParameterDescriptor(dynamic_typing=True, **described)
        self.declare_parameter(name, _shown(value), descriptor, ignore_override=True)

    def _unknown(self, name: str) -> str:
        owners = [
            node for node, kind in SETTINGS.items() if name in map(parameter_name, fields(kind))
        ]
        if owners:
            return f"{name} is not a parameter of this node, but of the {' and the '.join(owners)}."
        nearest = get_close_matches(name, list(self._parameters), n=1, cutoff=0.0)[0]
        return f"There is no parameter {name}: did you mean {nearest}?"

    def _refusal(self, reason: str) -> SetParametersResult:
        self.get_logger().warning(f"parameter change refused: {reason}")
        return SetParametersResult(successful=False, reason=reason)


def _is_method_of_another(kind: type, method: Any) -> bool:
    """The controller and the identifier each have a `method`, and a shared section reaches both."""
    takers = []
    for other in SETTINGS.values():
        for entry in (entry for entry in fields(other) if entry.name == "method"):
            with suppress(InvalidValueError):
                entry.metadata["check"]("method", method)
                takers.append(other)
    return bool(takers) and kind not in takers


def _description(entry: Field, value: Any) -> dict[str, Any]:
    """What `ros2 param describe` shows. The range of a list is that of each number in it."""
    found = {"description": entry.metadata["description"], "read_only": not entry.metadata["live"]}
    if bounds := getattr(entry.metadata["check"], "bounds", None):
        low, high = bounds
        if isinstance(value, int):
            found["integer_range"] = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
        else:
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            found["floating_point_range"] = [span]
    return found


def _shown(value: Any) -> Any:
    """A setting as ROS holds it."""
    value = _plain(value)
    return _NONE if value in ([], "") else value


def _meant(entry: Field, value: Any) -> Any:
    """The inverse of `_shown`."""
    value = _plain(value)
    return entry.default if value == _NONE and entry.default in ((), "") else value


def _plain(value: Any) -> Any:
    """Tuples and rclpy's arrays as lists."""
    return list(value) if isinstance(value, tuple) or hasattr(value, "tolist") else value
