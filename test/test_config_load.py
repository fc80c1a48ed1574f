"""`ros2 param load` reads the section `/**` alone on Humble and Kilted, and all on Jazzy."""

from dataclasses import fields
from pathlib import Path

import pytest
import yaml

from lie_adaptive_control.logs import vehicle_file
from lie_adaptive_control.nodes.settings import SETTINGS
from lie_adaptive_control.settings import parameter_name

FILES = sorted((Path(__file__).parents[1] / "config").glob("*.yaml"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
@pytest.mark.parametrize("node", ["controller", "identifier"])
def test_loading_a_file_gives_what_starting_with_it_gives(file, node):
    kind, content = SETTINGS[node], yaml.safe_load(file.read_text())
    names = {parameter_name(entry): entry.name for entry in fields(kind)}
    shared = content["/**"]["ros__parameters"]
    loaded = {names[key]: value for key, value in shared.items() if key in names}
    if node == "identifier":
        loaded.pop("method", None)  # the controller's, which the identifier refuses
    assert kind(**loaded) == kind(**vehicle_file.read(file, node))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_no_file_has_a_section_for_the_controller_or_the_identifier(file):
    assert set(yaml.safe_load(file.read_text())) <= {"/**", "/**/simulator"}


@pytest.mark.parametrize("name", ["free_flyer", "multirotor"])
def test_a_file_without_a_simulated_truth_has_one_section(name):
    assert list(yaml.safe_load(FILES[0].with_stem(name).read_text())) == ["/**"]
