"""The base class of every block in our files, and the field types they share."""

import ast
import difflib
import inspect
import math
import os
import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

FORMAT = 1
MAX_LENGTH = 30.0  # m; of one part of a vehicle, so larger values are centi- or millimetres


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    known = sorted(choices)
    # A word that is a whole part of some choices, like `park`, means one of those.
    if not (close := [choice for choice in known if word.lower() in choice.split("_")]):
        close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return f"choose from {', '.join(known)}" if known else "there is none to choose from"


def fault_at(location: tuple[str | int, ...], message: str) -> PydanticCustomError:
    """An error that a block's validator raises about one of its parts."""
    return PydanticCustomError("located", "{text}", {"text": message, "below": location})


def require_unique(names: Iterable[str], key: str) -> None:
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            raise fault_at((key, index), f"the name '{name}' is used twice in {key}")


class Spec(BaseModel):
    """A checked, immutable block of a file."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, data: Any) -> Any:
        if data is None:
            return {}
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            version = data.get("format") if "format" in cls.model_fields else None
            if isinstance(version, int) and version > FORMAT:
                return data  # its new keys are not the fault
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known and key not in cls.model_fields:
                    raise fault_at((key,), f"unknown key '{key}'; {suggestion(str(key), known)}")
        return data


@cache
def descriptions(spec: type[BaseModel]) -> dict[str, str]:
    """The docstring below each field. Pydantic could read them, but does so at every import."""
    found = {name: field.description or "" for name, field in spec.model_fields.items()}
    for base in reversed(spec.__mro__[: spec.__mro__.index(BaseModel)]):
        with suppress(OSError, TypeError, SyntaxError):  # it has no source to read
            definition: Any = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
            for statement, below in pairwise(definition.body):
                match statement, below:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return found


def _readable_format(version: int) -> int:
    if version > FORMAT:
        raise ValueError(f"this minifleet reads format {FORMAT}, so upgrade it")
    return version


def _in_metres(length: float) -> float:
    if abs(length) > MAX_LENGTH:
        raise ValueError("lengths are in metres")
    return length


def _in_radians(angle: float) -> float:
    if abs(angle) > 2 * math.pi + 1e-3:
        raise ValueError("angles are in radians")
    return angle


def _pose_in_radians(pose: tuple[float, ...]) -> tuple[float, ...]:
    if len(pose) < 3:
        raise ValueError("a pose is x, y and heading")
    for angle in pose[2:]:
        _in_radians(angle)
    return pose


def is_name(name: str) -> bool:
    """Whether it can name a ROS node or namespace, and so a folder too."""
    return re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,60}", name) is not None


def _usable_as_ros_name(name: str) -> str:
    if not is_name(name):
        raise ValueError("use letters, digits and single underscores, beginning with a letter")
    return name


def path_from(folder: Path, written: str | Path) -> Path:
    """With either kind of slash. A `~` that names no home is part of the name."""
    path = Path(str(written).replace("\\", "/"))
    with suppress(RuntimeError):
        path = path.expanduser()
    return folder / path


def named_path(path: Path, info: ValidationInfo) -> Path:
    """From the folder of the file that is being read, or of the one that was merged into it."""
    found = [path_from(folder, path) for folder in (info.context or {}).get("folders", [Path()])]
    return next(filter(os.path.exists, found), found[0])


Format = Annotated[int, Field(ge=1), AfterValidator(_readable_format)]
Offset = Annotated[float, AfterValidator(_in_metres)]
Length = Annotated[float, Field(gt=0), AfterValidator(_in_metres)]
Angle = Annotated[float, AfterValidator(_in_radians)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Point = tuple[float, float]
Pose = Annotated[tuple[float, ...], AfterValidator(_pose_in_radians)]
PlanarPose = tuple[float, float, Angle]
Name = Annotated[str, AfterValidator(_usable_as_ros_name)]
RelativePath = Annotated[Path, AfterValidator(named_path)]
