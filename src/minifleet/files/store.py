"""Where caches and saved state live, and how every file of ours is written."""

import os
import uuid
from pathlib import Path

import platformdirs

from minifleet.errors import BadInput


def cache_dir() -> Path:
    """For what can be made again."""
    return Path(os.environ.get("MINIFLEET_CACHE") or platformdirs.user_cache_dir("minifleet"))


def state_dir() -> Path:
    """For what a vehicle learns and keeps between runs."""
    return Path(os.environ.get("MINIFLEET_STATE") or platformdirs.user_state_dir("minifleet"))


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{path}: cannot make this folder: {error.strerror}") from None
    return path


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, sees the old file or the new one and never a part."""
    raw = content.encode() if isinstance(content, str) else content
    path = Path(os.path.realpath(path)) if path.is_file() else path
    draft = make_folder(path.parent) / f".{uuid.uuid4().hex}.part"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(raw)  # a device or a pipe must not be replaced
            return
        with draft.open("wb") as file:
            file.write(raw)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise BadInput(f"{path}: cannot write: {error.strerror}") from None
