"""Read a vehicle file, which is an ordinary ROS parameter file, without ROS."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InvalidValueError, LogError
from ..nodes.settings import SETTINGS
from ..settings import BodySettings, parameter_name
from .csv.header import detect_encoding
from .wording import cause_of, listed, one_line

MAX_BYTES = 1_000_000
# Aliases let a small file stand for any number of entries.
_MOST_ENTRIES = 100_000
_MARK = "ros__parameters"
_OF_EVERY_NODE = ("use_sim_time", "start_type_description_service", "qos_overrides")


class _Entry(NamedTuple):
    section: tuple[str, ...]  # The node's namespace and name, split at each slash.
    name: str
    value: Any
    line: int


def read(path: str | Path, node: str = "identifier") -> dict[str, Any]:
    """The keywords of the settings that the file gives to one of our three nodes.

    The node's own section wins over a wildcard. The keywords are those of `SETTINGS[node]`, and
    are known to make valid settings.

    Raises:
        LogError: With one line that names the file and the cause.
    """
    with _opened(path) as entries:
        if not (keywords := _keywords(entries, node)):
            sections = listed(sorted({"/" + "/".join(entry.section) for entry in entries}))
            found = f"; its sections are {sections}" if sections else ""
            raise LogError(f"the file sets no parameter of the {node}{found}")
        SETTINGS[node](**keywords)
    return keywords


def beside_the_model(path: str | Path) -> dict[str, dict[str, Any]]:
    """By section, what the file sets for controller and identifier, and no fit replaces."""
    model = {entry.name for entry in fields(BodySettings)} - {"wrench_limits"}
    with _opened(path) as entries:
        given = {node: _keywords(entries, node) for node in ("controller", "identifier")}
    found: list[dict[str, Any]] = []
    for node, keywords in given.items():
        names = {entry.name: parameter_name(entry) for entry in fields(SETTINGS[node])}
        found.append({names[key]: value for key, value in keywords.items() if key not in model})
    ours, theirs = found
    differing = {name: value for name, value in theirs.items() if ours.get(name, value) != value}
    return {"/**": theirs | ours, "/**/identifier": differing}


@contextmanager
def _opened(path: str | Path) -> Iterator[list[_Entry]]:
    """The file's entries. Any fault in them becomes one line that names the file."""
    try:
        yield _entries(_text(Path(path)))
    except (LogError, InvalidValueError, OSError) as error:
        raise LogError(one_line(f"{path}: {cause_of(error)}")) from None


def _text(path: Path) -> str:
    if not path.is_file():
        raise LogError("this is not a file" if path.exists() else "no such file")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise LogError(f"the file has {size:,} bytes, and a vehicle file may have {MAX_BYTES:,}")
    data = path.read_bytes()
    return data.decode(detect_encoding(data), "replace")


def _entries(text: str) -> list[_Entry]:
    """Every parameter in the file. Loading it as a dict would lose sections of the same name."""
    import yaml

    entries: list[_Entry] = []
    try:
        loader = yaml.SafeLoader(text)
        documents = yaml.compose_all(text, yaml.SafeLoader)
        roots = [root for root in documents if isinstance(root, yaml.MappingNode)]
        for keys, value, line in _leaves(roots):
            if _MARK not in keys[1:-1]:
                raise LogError(
                    f"line {line}: {'.'.join(keys)[:80]} is not below a node's name and {_MARK}; "
                    f"start the file with the lines '/**:' and '  {_MARK}:', and indent the rest"
                )
            if value.id == "sequence" and any(item.id != "scalar" for item in value.value):
                raise LogError(f"line {line}: ROS reads no list of lists; write one flat list")
            mark = keys.index(_MARK, 1)
            section = tuple(filter(None, "/".join(keys[:mark]).split("/")))
            name = ".".join(keys[mark + 1 :])
            entries.append(_Entry(section, name, loader.construct_object(value, True), line))
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1} " if error.problem_mark else "it "
        raise LogError(f"{where}is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise LogError(f"it is not valid YAML: {cause_of(error)[:100]}") from None
    return entries


def _leaves(roots: list[Any]) -> Iterator[tuple[list[str], Any, int]]:
    """The keys that lead to each value, the value, and its line."""
    pending: list[tuple[list[str], Any, int]] = [([], root, 0) for root in reversed(roots)]
    for _ in range(_MOST_ENTRIES):
        if not pending:
            return
        keys, node, line = pending.pop()
        if node.id == "mapping" and len(keys) < 20:
            for key, value in reversed(node.value):
                name = key.value if key.id == "scalar" else "?"
                pending.append(([*keys, name], value, key.start_mark.line + 1))
        elif not (keys[-1] == _MARK and node.value == ""):
            yield keys, node, line
    raise LogError(f"the file has over {_MOST_ENTRIES:,} entries")


def _keywords(entries: list[_Entry], node: str) -> dict[str, Any]:
    own = {parameter_name(entry): entry for entry in fields(SETTINGS[node])}
    known = {parameter_name(entry) for kind in SETTINGS.values() for entry in fields(kind)}
    chosen = _for_node(entries, node)
    keywords = {}
    for section, name, value, line in chosen:
        if name not in known and name.partition(".")[0] not in _OF_EVERY_NODE:
            close = get_close_matches(name.lower(), sorted(known), 1)
            hint = f"did you mean {close[0]}?" if close else "see docs/parameters.md"
            raise LogError(f"line {line}: there is no parameter {name[:80]}; {hint}")
        if name in own:
            if value is None:
                raise LogError(f"line {line}: {name} has no value")
            try:
                keywords[own[name].name] = own[name].metadata["check"](name, value)
            except InvalidValueError as error:
                if section[-1] == node or not _suits_a_node(name, value):
                    raise LogError(f"line {line}: {str(error)[:400]}") from None
    return keywords


def _suits_a_node(name: str, value: Any) -> bool:
    """Nodes may mean different things by one name, such as `method`."""
    for entry in (entry for kind in SETTINGS.values() for entry in fields(kind)):
        if parameter_name(entry) == name:
            with suppress(InvalidValueError):
                entry.metadata["check"](name, value)
                return True
    return False


def _for_node(entries: list[_Entry], node: str) -> list[_Entry]:
    """The entries that reach the node, those for wildcards first."""
    for entry in entries:
        name = "".join(entry.section[-1:])
        if name not in SETTINGS and get_close_matches(name, [node], cutoff=0.75):
            raise LogError(f"there is no node {name}; did you mean {node}?")
    chosen = [entry for entry in entries if entry.section[-1:] in (("**",), ("*",), (node,))]
    spaces = {"/".join(part for part in each.section[:-1] if "*" not in part) for each in chosen}
    if len(spaces - {""}) > 1:
        raise LogError(
            f"the file describes several vehicles ({listed(sorted(spaces - {''}))}); keep one"
        )
    return sorted(chosen, key=lambda entry: entry.section[-1] == node)
