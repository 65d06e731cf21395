"""Writes tuned settings into the vehicle file, and leaves its comments and layout alone."""

import io
import re
from typing import Any

from minifleet.errors import BadInput
from minifleet.files import yaml_tree
from minifleet.files.bundled import CONFIG
from minifleet.files.store import write_atomically
from minifleet.files.text import read_text
from minifleet.model.vehicle import Block, merged
from minifleet.stack.component import Context

_DEVICES = ("driver", "camera")  # their blocks stand at the top of the file


def save_settings(context: Context, settings: Block) -> str:
    """Merge these into the node's block. The result is a sentence for the user."""
    source, node = context.vehicle.source, context.node
    path = source.path.resolve()
    if path.is_relative_to(CONFIG) and CONFIG.parent.name == "share":
        raise BadInput(
            f"{path} comes with minifleet, and an update would replace it; copy it, and name the"
            " copy in your scenario"
        )
    place = (node,) if node in _DEVICES else ("components", node)
    changes = settings
    for key in reversed(place):
        changes = {key: changes}
    before = read_text(path)
    expected = merged(yaml_tree.parse(before, path)[0], changes)
    after = _edited(before, changes)
    if after is None or yaml_tree.parse(after, path)[0] != expected:
        raise BadInput(f"{path}: cannot change this alone, so add it yourself: {changes}")
    write_atomically(path, after.replace("\n", "\r\n") if b"\r\n" in path.read_bytes() else after)
    overruled = source.patch and any((*place, key) in source.patch.lines for key in settings)
    return f"saved to {path}" + (", but the scenario's 'with' overrules it" if overruled else "")


def _edited(text: str, changes: Block) -> str | None:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    editor, result = YAML(), io.StringIO()
    editor.preserve_quotes, editor.width = True, 4096
    block, dash = _indent_below_a_key(text, r"\w"), _indent_below_a_key(text, "-")
    editor.indent(mapping=block or 2, sequence=dash + 2, offset=dash)
    try:
        tree = editor.load(text.replace("\r\n", "\n"))
        _merge_into(tree, changes)
        editor.dump(tree, result)
    except YAMLError:
        return None
    return result.getvalue()


def _indent_below_a_key(text: str, first_letter: str) -> int:
    found = re.search(rf"^( *)\w+: *(?:#.*)?\r?\n\1( +){first_letter}", text, re.MULTILINE)
    return len(found[2]) if found else 0


def _merge_into(tree: Any, changes: Block) -> None:
    from ruamel.yaml.comments import CommentedSeq

    for key, value in changes.items():
        if isinstance(value, dict):
            if not isinstance(tree.get(key), dict):
                tree[key] = {}
            _merge_into(tree[key], value)
        elif isinstance(value, list):
            tree[key] = CommentedSeq(value)
            tree[key].fa.set_flow_style()
        else:
            tree[key] = value
