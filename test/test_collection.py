"""conftest.py lets the suite run with only what package.xml declares, as `colcon test` does.

Where ROS is installed, these runs load launch_testing's plugin too.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PASSES = "def test_it(): pass\n"


def run(folder, **modules):
    shutil.copy(HERE / "conftest.py", folder)
    with (folder / "conftest.py").open("a") as conftest:
        conftest.write("OPTIONAL.add('absent')\n")
    for name, text in modules.items():
        (folder / f"test_{name}.py").write_text(text)
    paths = os.pathsep.join([str(HERE.parent), *sys.path])
    environment = {**os.environ, "PYTHONPATH": paths, "PYTEST_ADDOPTS": ""}
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_an_absent_library_skips_only_what_needs_it(tmp_path):
    done = run(
        tmp_path,
        asks="import pytest\npytest.importorskip('absent')\n" + PASSES,
        imports="import absent.part\n" + PASSES,
        inside="def test_late(): import absent\n" + PASSES,
        misspelt="import nunpy\n" + PASSES,
        plain=PASSES,
    )
    assert "2 passed, 3 skipped" in done.stdout and "1 error" in done.stdout


def test_an_empty_run_fails_in_a_way_that_colcon_notices(tmp_path):
    assert run(tmp_path, imports="import absent\n" + PASSES).returncode not in (0, 1, 5)
