"""Find the storage files of a bag, and make readable copies of those that need one."""

import re
import shutil
import sqlite3
import struct
from contextlib import closing
from importlib import import_module
from pathlib import Path, PureWindowsPath
from types import ModuleType

from ...errors import LogError
from ..wording import counted, listed, rosbags_missing

METADATA = "metadata.yaml"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SUFFIX_BY_MAGIC = {
    _MCAP_MAGIC: ".mcap",
    b"SQLite format 3\0": ".db3",
    b"#ROSBAG V": ".bag",
    ZSTD_MAGIC: ".zstd",
}
_STORAGE_NAME = re.compile(r"([^.].*?)(?:_(\d+))?\.(?:mcap|db3|bag)(?:\.zstd)?", re.IGNORECASE)
_MCAP_RECORD = struct.Struct("<BQ")  # The opcode and the length of what follows.
_MCAP_FOOTER, _MCAP_DATA_END = 0x02, 0x0F


def is_bag(path: Path) -> bool:
    """Whether the path is, or by its name claims to be, a bag or a part of one."""
    return (
        path.is_dir()
        or path.name == METADATA
        or _suffix_by_content(path) is not None
        or _STORAGE_NAME.fullmatch(path.name) is not None
    )


def holds_bag(folder: Path) -> bool:
    """Whether any file in the folder is named like a part of a bag."""
    return any(
        file.name == METADATA or _STORAGE_NAME.fullmatch(file.name) for file in folder.iterdir()
    )


def storage_files(path: Path, warnings: list[str]) -> list[Path]:
    """The files that hold the messages, in the order of recording."""
    if path.is_file() and path.name != METADATA:
        return [path]
    folder = path if path.is_dir() else path.parent
    named = _named_in_metadata(folder / METADATA)
    if named and all((folder / name).is_file() for name in named):
        return [folder / name for name in named]

    found = sorted(
        (int(match[2] or 0), match[1], file)
        for file in folder.iterdir()
        if (match := _STORAGE_NAME.fullmatch(file.name)) and file.is_file()
        # Playing a compressed bag leaves an unpacked copy beside each file.
        if not (file.suffix == ".zstd" and file.with_suffix("").is_file())
    )
    files = [file for _, _, file in found]
    names = listed([file.name for file in files])
    if not files:
        raise LogError(
            "the folder holds no .mcap, .db3 or .bag file; give a bag, a ULog or a CSV file"
        )
    if len({stem for _, stem, _ in found}) > 1 and len(files) != len(named):
        raise LogError(f"the folder holds several bags ({names}); give the path of one")
    if named:
        absent = listed([name for name in named if not (folder / name).is_file()])
        warnings.append(f"The folder lacks {absent}, which {METADATA} names; read {names}.")
    elif files[0].suffix != ".bag":
        warnings.append(f"The bag has no readable {METADATA}; read {names}.")
    return files


def readable(file: Path, scratch: Path, warnings: list[str]) -> Path:
    """The file itself, or a stand-in for it in the empty folder `scratch`, as rosbags needs it."""
    name, suffix = file.name, _suffix_by_content(file)
    if suffix == ".zstd":
        with zstd().open(file, "rb") as packed, (scratch / "unpacked").open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        file = scratch / "unpacked"
        suffix = _suffix_by_content(file)
    if suffix in (None, ".zstd"):
        raise LogError(f"{name} is not in the MCAP, sqlite3 or ROS 1 bag format")

    stand_in = scratch / f"storage{suffix}"
    journal = file.with_name(file.name + "-wal")
    if suffix == ".mcap" and (end := _end_of_unfinished_mcap(file)) is not None:
        _finish_mcap(file, stand_in, end)
        lost = counted(file.stat().st_size - end, "byte")
        warnings.append(f"{name} is cut short or was never closed; read all but the last {lost}.")
    elif suffix == ".db3" and journal.is_file() and journal.stat().st_size:
        shutil.copyfile(file, stand_in)
        shutil.copyfile(journal, f"{stand_in}-wal")
        with closing(sqlite3.connect(stand_in)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        warnings.append(f"{name} was never closed; read it together with {journal.name}.")
    elif file.suffix != suffix or re.search("[?#%]", str(file)):
        # rosbags goes by the suffix, and puts the path into an sqlite URI unescaped.
        stand_in.symlink_to(file.resolve())
    else:
        return file
    return stand_in


def zstd() -> ModuleType:
    """The zstd module that came with rosbags, which depends on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd", "zstandard"):
        try:
            return import_module(name)
        except ImportError:
            continue
    raise rosbags_missing()


def _suffix_by_content(file: Path) -> str | None:
    with file.open("rb") as stream:
        head = stream.read(16)
    return next((end for magic, end in _SUFFIX_BY_MAGIC.items() if head.startswith(magic)), None)


def _named_in_metadata(metadata: Path) -> list[str]:
    """The storage files that the metadata lists. Everything else in it is in those files too."""
    from ruamel.yaml import YAML, YAMLError

    try:
        information = YAML(typ="safe").load(metadata.read_bytes())["rosbag2_bagfile_information"]
        # Early versions put the folder in front. A Windows path splits at both kinds of slash.
        return [PureWindowsPath(name).name for name in information["relative_file_paths"]]
    except (OSError, YAMLError, LookupError, TypeError, ValueError):
        return []


def _end_of_unfinished_mcap(file: Path) -> int | None:
    """Where the last whole data record ends, or None if the file has its footer."""
    size, end = file.stat().st_size, len(_MCAP_MAGIC)
    with file.open("rb") as stream:
        stream.seek(size - len(_MCAP_MAGIC))
        if stream.read() == _MCAP_MAGIC:
            return None
        while end + _MCAP_RECORD.size <= size:
            stream.seek(end)
            opcode, length = _MCAP_RECORD.unpack(stream.read(_MCAP_RECORD.size))
            if opcode in (0, _MCAP_DATA_END) or end + _MCAP_RECORD.size + length > size:
                break
            end += _MCAP_RECORD.size + length
    return end


def _finish_mcap(file: Path, copy: Path, end: int) -> None:
    """Copy the first `end` bytes, and add a footer that says that there is no index."""
    shutil.copyfile(file, copy)
    with copy.open("r+b") as stream:
        stream.truncate(end)
        stream.seek(end)
        stream.write(_MCAP_RECORD.pack(_MCAP_FOOTER, 20) + bytes(20) + _MCAP_MAGIC)
