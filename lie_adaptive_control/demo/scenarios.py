"""The demo's scenarios, each a parameter file in config/ and a schedule."""

from pathlib import Path
from typing import Any, NamedTuple

from ..errors import LieAdaptiveError
from ..logs import vehicle_file
from ..nodes.settings import SETTINGS


class Scenario(NamedTuple):
    """Times are in simulated seconds."""

    file: str
    #: It flies this long on the guess, without learning, and then this long while it learns.
    before: float = 6.0
    after: float = 20.0
    #: The errors are compared over the last `window` seconds of each.
    window: float = 3.0
    #: If given, both are figure eights. Between them it holds its place and explores: until it
    #: has done, or for this long.
    exploring: float = 0.0
    title: str = ""

    @property
    def longest(self) -> float:
        """The most that the flight can take."""
        return self.before + self.exploring + self.after


SCENARIOS = {
    "paper": Scenario("paper"),
    "payload": Scenario("payload", after=30.0),
    "figure_eight": Scenario("figure_eight"),
    "limits": Scenario("limits"),
    "wind": Scenario("wind", after=24.0),
    # Each eight is one lap and the way onto it.
    "rov": Scenario("bluerov2_heavy", 30.0, 30.0, 25.0, 90.0, "A BlueROV2 Heavy"),
    "free_flyer": Scenario("astrobee", 40.0, 40.0, 30.0, 180.0, "A free-flyer with cargo"),
    "hexarotor": Scenario("hexarotor", 18.0, 18.0, 14.0, 60.0, "A tilted hexarotor"),
}


def config_file(name: str) -> Path:
    """A file of config/, in a checkout or in the installed package's share folder."""
    here = Path(__file__).resolve().parents[2]
    shares = (each / "share/lie_adaptive_control" for each in (here, *here.parents))
    for folder in (here, *shares):
        if (file := folder / "config" / f"{name}.yaml").is_file():
            return file
    raise LieAdaptiveError(f"config/{name}.yaml is missing: install the package again")


def settings_from(file: Path, node: str) -> Any:
    """What a parameter file sets for a node."""
    return SETTINGS[node](**vehicle_file.read(file, node))
