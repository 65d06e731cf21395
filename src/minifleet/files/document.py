"""A YAML file that checks itself against a Spec, and names the line of any fault."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from minifleet.errors import BadInput
from minifleet.files import yaml_tree
from minifleet.files.store import write_atomically
from minifleet.files.text import read_text
from minifleet.files.yaml_tree import Location

MAX_YAML_BYTES = 4_000_000

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Location, int] = field(default_factory=dict)  # zero for a command's option
    patch: "Document | None" = None  # where the values that were merged in came from

    @property
    def folders(self) -> list[Path]:
        """Where the paths in it may lead from."""
        return [self.path.parent, *(self.patch.folders if self.patch else ())]

    def parse(self, spec: type[Model]) -> Model:
        return self.parse_block(spec, self.data, ())

    def parse_block(self, spec: type[Model], block: Any, location: Location) -> Model:
        try:
            return spec.model_validate(block, context={"folders": self.folders})
        except ValidationError as error:
            first = error.errors()[0]
            below = first.get("ctx", {}).get("below", ())
            raise self.fault((*location, *first["loc"], *below), explain(first)) from None

    def place(self, location: Location) -> str:
        """The file and line of a value, or of the nearest block round it."""
        if self.patch and self.patch.holds(location):
            return self.patch.place(location)
        while location and location not in self.lines:
            location = location[:-1]
        line = self.lines.get(location, 1)
        return f"{self.path}:{line}" if line else str(self.path)

    def holds(self, location: Location) -> bool:
        return location in self.lines or bool(self.patch and self.patch.holds(location))

    def patched(self, patch: "Document | None") -> "Document":
        """With one more source of values, which takes the blame before the others."""
        return replace(self, patch=self.patch.patched(patch) if self.patch else patch)

    def fault(self, location: Location, message: str) -> BadInput:
        return BadInput(f"{self.place(location)}: {message}")

    @contextmanager
    def blamed(self, *location: str | int) -> Iterator[None]:
        """Bad input within the block is the fault of this place in the file."""
        try:
            yield
        except BadInput as error:
            raise self.fault(location, str(error)) from None

    def below(self, *location: str | int) -> "Document":
        """The line numbers of one block, counted from that block."""
        depth = len(location)
        lines = {at[depth:]: line for at, line in self.lines.items() if at[:depth] == location}
        return Document(self.path, lines=lines)


def read_yaml(path: Path) -> Document:
    data, lines = yaml_tree.parse(read_text(path, MAX_YAML_BYTES), path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "does not hold `key: value` lines"
        raise BadInput(f"{path}: the file {found}")
    return Document(path, data, lines)


def write_yaml(path: Path, data: dict[str, Any], comment: str = "") -> None:
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    body = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_atomically(path, header + body)


def explain(error: ErrorDetails) -> str:
    """One of pydantic's errors, in a user's words."""
    key = next((part for part in reversed(error["loc"]) if isinstance(part, str)), "the file")
    value, reason = error["input"], error["msg"].removeprefix("Value error, ")
    if error["type"] == "located":
        return reason
    if error["type"] == "missing":
        in_list = isinstance(error["loc"][-1], int)
        return f"{key} has too few values" if in_list else f"'{key}' is missing"
    if isinstance(value, dict):
        return reason if error["type"] == "value_error" else f"{key}: {reason}"
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value):
        reason = "write numbers with a decimal point"
    reason = re.sub(r"^(Input|Tuple|String) should", "it should", reason)
    reason = re.sub(r" after validation| or instance of \w+", "", reason).replace("tuple", "list")
    shown = "empty" if value is None else repr(value)
    return f"{key} is {shown if len(shown) < 60 else shown[:57] + '...'}; {reason}"
