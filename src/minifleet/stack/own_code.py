"""Imports a user's code, and does so again once it has been edited, as in a notebook."""

import importlib
import linecache
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from minifleet.errors import BadInput
from minifleet.files.spec import path_from

_texts: dict[str, bytes] = {}  # of each module, when it was last run


def load_code(source: str, folders: Sequence[Path]) -> ModuleType:
    """A module by its name, or a file in the first of these folders that has it."""
    try:
        if source.endswith(".py"):
            paths = [path_from(folder, source) for folder in folders or [Path()]]
            path = next(filter(Path.exists, paths), paths[-1]).resolve()
            return _current(str(path), path)
        module = importlib.import_module(source)
        file = getattr(module, "__file__", None) or ""
        if source.partition(".")[0] in ("minifleet", "__main__") or not file.endswith(".py"):
            return module
        _texts.setdefault(source, Path(file).read_bytes())
        return _current(source, Path(file))
    except (ImportError, OSError, SyntaxError) as error:
        raise BadInput(f"cannot import '{source}': {error}") from None


def _current(name: str, path: Path) -> ModuleType:
    """Compiled from the text, since Python's cache misses an edit within the same second."""
    if (text := path.read_bytes()) != _texts.get(name) or name not in sys.modules:
        module = sys.modules.setdefault(name, ModuleType(name))
        module.__file__, _texts[name] = str(path), b"\0"  # no text is that, in case this fails
        linecache.cache.pop(str(path), None)
        exec(compile(text, path, "exec"), vars(module))
        _texts[name] = text
    return sys.modules[name]
