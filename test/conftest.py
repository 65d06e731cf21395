import os
import platform
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
# Domains up to 101 use ports below the ephemeral range. Each test process has its own.
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
# A shell's background job ignores Ctrl-C, and so would every command that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and the independent plan checker, kept outside the project."""
    folder = Path(os.environ.get("MINIFLEET_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the shared folder of public data is absent; set MINIFLEET_SHARED")
    return folder


@pytest.fixture(scope="session")
def ros():
    if not (find_spec("rclpy") and find_spec("minifleet_ros")):
        pytest.skip(f"there are no ROS 2 wheels for {platform.system()} on {platform.machine()}")


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MINIFLEET_STATE", str(tmp_path_factory.mktemp("state")))
