"""The key that host and bricks share, and putting the agent on a brick."""

import io
import os
import secrets
import subprocess
import tarfile
import time
from pathlib import Path

from minifleet.errors import BadInput, JobFailed
from minifleet.files.bundled import SHARE
from minifleet.files.store import make_folder, state_dir
from minifleet.files.text import read_text
from minifleet.hardware import ev3_protocol

_FIRMWARE = SHARE / "firmware" / "ev3"
_SHORTEST_KEY = 16
_UNPACK = "mkdir -p minifleet && tar -xm -C minifleet"
_START = (
    "sudo cp minifleet/minifleet-agent.service /etc/systemd/system/"
    " && sudo systemctl daemon-reload"
    " && sudo systemctl enable minifleet-agent"
    " && sudo systemctl restart minifleet-agent"
)


def default_key_file() -> Path:
    return state_dir() / "ev3.key"


def read_key(path: Path | None) -> bytes:
    path = path or default_key_file()
    if not path.is_file():
        raise BadInput(f"{path}: no EV3 key; `minifleet ev3-install HOST` makes and installs one")
    key = read_text(path).strip().encode()
    if len(key) < _SHORTEST_KEY:
        raise BadInput(f"{path}: the key is too short; delete it and run `minifleet ev3-install`")
    return key


def make_key(path: Path | None) -> bytes:
    """The key in that file. If there is none yet, a new one that only its owner can read."""
    path = path or default_key_file()
    if not path.exists():
        make_folder(path.parent)
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(secrets.token_hex(32) + "\n")
        except OSError as error:
            raise BadInput(f"{path}: cannot write: {error.strerror}") from None
    return read_key(path)


def agent_files(key: bytes) -> dict[str, bytes]:
    """All that a brick needs, by file name."""
    paths = [_FIRMWARE / name for name in ("agent.py", "brick.py", "minifleet-agent.service")]
    paths.append(Path(ev3_protocol.__file__))
    return {path.name: path.read_bytes() for path in paths} | {"key": key}


def install(host: str, key: bytes) -> None:
    """Copies the agent over ssh and starts it as a service. ssh and sudo may ask for a password."""
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.USTAR_FORMAT) as tar:
        for name, content in agent_files(key).items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime = len(content), int(time.time())
            entry.mode = 0o600 if name == "key" else 0o644
            tar.addfile(entry, io.BytesIO(content))
    # The key goes through standard input: a command line can be read by every user.
    _ssh(host, [], _UNPACK, archive.getvalue())
    _ssh(host, ["-t"], _START, None)


def _ssh(host: str, options: list[str], script: str, data: bytes | None) -> None:
    command = ["ssh", *options, "-o", "ConnectTimeout=10", "-l", "robot", "--", host, script]
    try:
        status = subprocess.run(command, input=data, check=False).returncode
    except FileNotFoundError:
        raise JobFailed("ssh is not installed; install openssh-client") from None
    if status:
        raise JobFailed(
            f"could not install on {host}; check that `ssh robot@{host}` works "
            "(ev3dev's password is `maker` until you change it)"
        )
