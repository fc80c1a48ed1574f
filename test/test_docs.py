"""The manual says what the code does."""

import re
import xml.etree.ElementTree as ElementTree
from dataclasses import fields
from pathlib import Path

import pytest

import lie_adaptive_control
from lie_adaptive_control.nodes.settings import SETTINGS
from lie_adaptive_control.settings import parameter_name

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def parameter_row(entry):
    def shown(value):
        if isinstance(value, tuple):
            return f"[{', '.join(map(shown, value))}]"
        return f"{value:g}" if isinstance(value, float) else str(value).lower() or '""'

    note = "" if entry.metadata["live"] else " Read-only."
    description = entry.metadata["description"] + note
    return f"| `{parameter_name(entry)}` | `{shown(entry.default)}` | {description} |"


@pytest.mark.parametrize("index", [0, 1])
def test_the_python_examples_print_what_they_say(capsys, index):
    code = re.findall(r"```python\n(.*?)```", page("python.md"), re.DOTALL)[index]
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rpartition("# ")[2].strip()


def test_every_public_name_exists_and_is_documented():
    for name in lie_adaptive_control.__all__:
        assert getattr(lie_adaptive_control, name).__name__ == name
        assert f"`{name}" in page("python.md")


def test_the_parameter_page_has_each_default_and_description_and_no_more():
    rows = {parameter_row(entry) for kind in SETTINGS.values() for entry in fields(kind)}
    assert set(re.findall(r"^\| `.*` \| `.*\|$", page("parameters.md"), re.MULTILINE)) == rows


@pytest.mark.parametrize("file", sorted(ROOT.glob("config/*.yaml")), ids=lambda file: file.stem)
def test_each_parameter_file_is_valid_for_every_node(file):
    pytest.importorskip("rich")
    from lie_adaptive_control.cli.demo import settings_from

    bodies = {node: settings_from(file, node).body for node in SETTINGS}
    assert bodies["controller"] == bodies["identifier"]
    assert f"`{file.stem}`" in page("nodes.md")


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.stem)
def test_links_lead_somewhere(file):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", file.read_text("utf-8")):
        path = file.parent / target if target else file
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_there_is_one_version():
    version = lie_adaptive_control.__version__
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == version
    assert f'version="{version}"' in (ROOT / "setup.py").read_text()
