"""YAML as plain data with line numbers, within limits that keep a bad file cheap.

The tree is built from the parser's events because PyYAML's loader drops duplicate keys
in silence, reads `1e-3` as text and `010` as 8, and has no limits.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from minifleet.errors import BadInput

MAX_VALUES = 200_000  # with every alias expanded
MAX_DEPTH = 32
BLANK = -1  # ends the location of a key that has nothing after it, not even `null`

Location = tuple[str | int, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_REAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    **{word: float(word.replace(".", "")) for word in (".nan", ".inf", "-.inf", "+.inf")},
    "true": True,
    "false": False,
}


def parse(text: str, path: Path) -> tuple[Any, dict[Location, int]]:
    """The document's data, and the line on which each key and list item stands."""
    text = re.sub(r"\A%YAML:1\.0", "", text)  # OpenCV's first line, which is not YAML
    builder = _Builder(yaml.parse(_plain_spaces(text), Loader=_LOADER), path)
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"{path}:{mark.line + 1}" if mark else f"{path}"
        hint = "; do not mix tabs and spaces" if re.search(r"(?m)^ *\t", text) else ""
        raise BadInput(f"{where}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise BadInput(f"{path}: not a text file") from None


def _plain_spaces(text: str) -> str:
    """Editors indent with tabs and web pages with no-break spaces; YAML takes neither."""
    return re.sub(r"(?m)^[ \t]+", lambda m: m[0].expandtabs(8), text.replace("\xa0", " "))


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.style:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any], path: Path) -> None:
        self.events, self.path = events, path
        self.lines: dict[Location, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, ())
                if value is not None and data is not None:
                    raise self._fault(event, "a second document begins; keep one to a file")
                data = data if value is None else value
        return data

    def _node(self, event: Any, location: Location) -> Any:
        if len(location) > MAX_DEPTH:
            raise self._fault(event, f"nested deeper than the limit of {MAX_DEPTH}")
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._fault(event, f"*{event.anchor} names no anchor above it")
            value, size = self.anchors[event.anchor]
            self._spend(event, size)
            return value
        self._spend(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(location)
        else:
            value = self._mapping(location)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _sequence(self, location: Location) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            below = (*location, len(items))
            if not isinstance(event, yaml.ScalarEvent):
                self.lines[below] = _line(event)
            items.append(self._node(event, below))
        return items

    def _mapping(self, location: Location) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._fault(event, "a key must be a word")
            if event.value in items:
                raise self._fault(event, f"the key '{event.value}' is given twice")
            below = (*location, event.value)
            self.lines[below] = _line(event)
            value = next(self.events)
            if isinstance(value, yaml.ScalarEvent) and not (value.value or value.style):
                self.lines[(*below, BLANK)] = _line(event)
            items[event.value] = self._node(value, below)
        return items.pop("<<") | items if isinstance(items.get("<<"), dict) else items

    def _spend(self, event: Any, values: int) -> None:
        self.count += values
        if self.count > MAX_VALUES:
            raise self._fault(event, f"more than the limit of {MAX_VALUES:,} values, with aliases")

    def _fault(self, event: Any, message: str) -> BadInput:
        return BadInput(f"{self.path}:{_line(event)}: {message}")
