"""Who can reach our nodes. Unless the user opens the network, only this machine can."""

import os
import socket
import sys
from importlib.util import find_spec

from minifleet.errors import BadInput
from minifleet.files.bundled import CONFIG

SWITCH = "MINIFLEET_NETWORK"


def ros_is_installed() -> bool:
    return bool(find_spec("rclpy") and find_spec("minifleet_ros"))


def require_ros() -> None:
    if not ros_is_installed():
        raise BadInput(
            "this needs ROS 2, whose wheels exist only for Linux on x86_64; elsewhere build with"
            " colcon on ROS 2 Jazzy, or use `minifleet sim`"
        )


def is_open() -> bool:
    choice = os.environ.get(SWITCH) or "local"
    if choice not in ("local", "open"):
        raise BadInput(f"{SWITCH} is '{choice}'; choose from local, open")
    return choice == "open"


def domain() -> str:
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def claim_room() -> socket.socket:
    """Two rooms in one ROS domain would share their topics. This holds it until it is closed."""
    claim = socket.socket(socket.AF_UNIX)
    try:
        if sys.platform == "linux":  # an abstract name goes with its process, however that ends
            claim.bind(f"\0minifleet-room-{domain()}")
    except OSError:
        claim.close()
        raise BadInput(
            f"a room is already running with ROS_DOMAIN_ID {domain()}; end it, or choose another"
            " id, or start all the vehicles from one scenario or one launch file"
        ) from None
    return claim


def environment() -> dict[str, str]:
    """What to set before ROS starts. An open network leaves ROS's own settings alone."""
    if is_open():
        return {}
    # ROS's LOCALHOST range still listens on every interface, so Fast DDS gets its own profile.
    fast_dds = "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
    return {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT" if fast_dds else "LOCALHOST",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(CONFIG / "dds" / "loopback.xml"),
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
