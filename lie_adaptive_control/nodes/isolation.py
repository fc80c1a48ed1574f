"""The environment that keeps the demo, tests and benchmarks away from any real vehicle."""

import os
import random
import socket
from collections.abc import MutableMapping

from ..errors import LieAdaptiveError

# Each of these can lead DDS off this machine.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "ROS_LOCALHOST_ONLY",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
# These keep to the discovery range. Another, such as rmw_zenoh with its router, need not.
CONFINED = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")


def select_dds(environment: MutableMapping[str, str]) -> None:
    """Fall back on the default middleware, a DDS. Importing rclpy loads it, so call this first."""
    if environment.get("RMW_IMPLEMENTATION") not in CONFINED:
        environment.pop("RMW_IMPLEMENTATION", None)


def confine(environment: MutableMapping[str, str], domain: int) -> None:
    """Change the environment so that ROS stays in `domain`, on this machine."""
    for name in _WAYS_OUT:
        environment.pop(name, None)
    select_dds(environment)
    environment.update(
        ROS_DOMAIN_ID=str(domain),
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        # Fast DDS would read a DEFAULT_FASTDDS_PROFILES.xml in the working directory.
        SKIP_DEFAULT_XML_FILE="1",
    )
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"


def isolate() -> socket.socket:
    """Point this process and its children at an unused domain. It is ours until the socket closes.

    A domain's UDP ports are the 250 from `7400 + 250 domain`. Its first participant takes number
    10, and the last one, which no participant takes, serves as our claim.
    """
    domains = [each for each in range(30, 101) if str(each) != os.environ.get("ROS_DOMAIN_ID")]
    for domain in random.SystemRandom().sample(domains, len(domains)):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", 7400 + 250 * domain + 249))
            with socket.socket(type=socket.SOCK_DGRAM) as trial:
                trial.bind(("127.0.0.1", 7400 + 250 * domain + 10))
        except OSError:
            claim.close()
            continue
        confine(os.environ, domain)
        return claim
    raise LieAdaptiveError("no ROS domain from 30 to 100 is free on this machine")
