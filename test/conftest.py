import os
import signal
from importlib.util import find_spec

import pytest

from lie_adaptive_control.nodes.isolation import select_dds
from lie_adaptive_control.threads import use_one_blas_thread

use_one_blas_thread()
select_dds(os.environ)
# A shell's background job ignores Ctrl-C, and would hand that on to the programs under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

# What the tests may use beyond package.xml. A test that lacks one of these is skipped.
OPTIONAL = {
    *("gz", "mcap", "mcap_ros2", "mujoco"),
    *("pinocchio", "proxsuite", "pyulog", "rosbags"),
}


def absent_library(error):
    """The optional library that an exception, or its cause, is about."""
    while error and not isinstance(error, ModuleNotFoundError):
        error = error.__cause__
    name = (error.name or "").partition(".")[0] if error else ""
    return name if name in OPTIONAL and not find_spec(name) else ""


class Module(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            if name := absent_library(error):
                pytest.skip(f"needs {name}", allow_module_level=True)
            raise


def contain(outcome, parent, **path):
    """Let a module that does not import skip, or fail, on its own.

    launch_testing's plugin imports each module as soon as pytest finds the file. What is raised
    there ends the collection of the whole folder, and a skip does so in silence.
    """
    if outcome.excinfo and outcome.excinfo[0] is KeyboardInterrupt:
        return
    if outcome.excinfo or type(outcome.get_result()) is pytest.Module:
        outcome.force_result(Module.from_parent(parent, **path))


if int(pytest.__version__.partition(".")[0]) >= 7:

    @pytest.hookimpl(hookwrapper=True)
    def pytest_pycollect_makemodule(module_path, parent):
        contain((yield), parent, path=module_path)

else:  # Humble

    @pytest.hookimpl(hookwrapper=True)
    def pytest_pycollect_makemodule(path, parent):
        contain((yield), parent, fspath=path)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if call.excinfo and (name := absent_library(call.excinfo.value)):
        report.outcome, report.longrepr = "skipped", (*item.location[:2], f"needs {name}")


def pytest_sessionfinish(session, exitstatus):
    """colcon takes pytest's code for an empty run as a success."""
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED:
        session.exitstatus = pytest.ExitCode.USAGE_ERROR


@pytest.fixture
def graph():
    """A DDS domain of the test's own, on loopback. No node may end it with a traceback."""
    pytest.importorskip("rclpy")
    from lie_adaptive_control.nodes.loopback import Loopback

    with Loopback(f"/test_{os.getpid()}") as made:
        yield made
        running = [node for node in made.nodes if node.process.returncode is None]
        made.stop_nodes()
        for node in made.nodes:
            print(f"--- {node.name}\n{node.output}")
            # Fast DDS may take a request before it has found the client, which then asks again.
            output = node.output.replace("RuntimeWarning: failed to send response", "")
            assert "Traceback" not in output and "Warning:" not in output
        assert [node.process.returncode for node in running] == [0] * len(running)


def pytest_report_header():
    return None if find_spec("rclpy") else "rclpy is missing: the tests of the nodes are skipped"
