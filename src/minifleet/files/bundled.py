"""The files that come with minifleet."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from minifleet.errors import BadInput
from minifleet.files.spec import path_from, suggestion

Kind = Literal["vehicle", "world", "scenario"]

_PACKAGE = Path(__file__).resolve().parents[1]
# An installed package carries config/, msg/ and firmware/; a checkout has them at its root.
SHARE = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parents[1]
CONFIG = SHARE / "config"


def bundled_names(kind: Kind) -> list[str]:
    return sorted(path.stem for path in (CONFIG / f"{kind}s").glob("*.yaml"))


def locate(kind: Kind, name: str | Path, folder: Path = Path()) -> Path:
    """The file at that path from `folder`, or else the bundled one of that name."""
    path = path_from(folder, name)
    with suppress(OSError):  # the name is too long, or its folder may not be read
        if path.is_file():
            return path
    names = bundled_names(kind)
    if str(name) in names:
        return CONFIG / f"{kind}s" / f"{name}.yaml"
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise BadInput(f"{path}: no such {kind} file")
    raise BadInput(f"no {kind} is called '{name}'; {suggestion(str(name), names)}")
