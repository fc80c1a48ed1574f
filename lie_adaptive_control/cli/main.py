"""Arguments in, exit code out. Each command is a module with `add_arguments` and `run`."""

import argparse
import sys
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import LieAdaptiveError
from ..threads import use_one_blas_thread

_COMMANDS = {
    "check": "listen to a vehicle or read its bag, and say which settings to change",
    "demo": "fly a simulated vehicle through the three ROS 2 nodes",
    "identify": "find a vehicle's model from a bag, a CSV file or a PX4 log",
    "reproduce": "run the paper's study",
}
# What pip calls the optional packages. The extra `tools` has them all.
_EXTRAS = {
    "matplotlib": "matplotlib",
    "pyulog": "pyulog",
    "rich": "rich",
    "rosbags": "'rosbags>=0.11,<0.12'",
    "yaml": "pyyaml",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def main(argv: list[str] | None = None) -> int:
    """Run `lie-adaptive`. A failure is one plain line on standard error."""
    use_one_blas_thread()
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except (LieAdaptiveError, OSError) as error:
        message = str(error)
    except ModuleNotFoundError as error:
        name = (error.name or "").partition(".")[0]
        if name not in _EXTRAS:
            raise
        message = (
            f"this needs the Python package {name}: pip install {_EXTRAS[name]}, or '.[tools]'"
        )
    except KeyboardInterrupt:
        print("lie-adaptive: interrupted", file=sys.stderr)
        return 130
    print(f"lie-adaptive: {message}", file=sys.stderr)
    return 1


def _run(argv: list[str]) -> int:
    parser = _Parser(prog="lie-adaptive", description="Adaptive control of a rigid body on SE(3).")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the command in use is imported, so each needs only its own libraries.
        if argv[:1] == [name]:
            module = import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    arguments.run(arguments)
    return 0
