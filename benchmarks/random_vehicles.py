"""Vehicles that nobody has tuned for, from 0.06 m to 3 m of wheelbase or track."""

import math
import random

from minifleet.model.vehicle import Block, Vehicle, merged

SPANS = 0.06, 3.0  # m of wheelbase or track
DRIVES = "ackermann", "differential"


def between(chance: random.Random, low: float, high: float) -> float:
    """Every ratio is as likely as any other."""
    return math.exp(chance.uniform(math.log(low), math.log(high)))


def chassis(drive: str, chance: random.Random) -> Block:
    """A vehicle file without sensors. Larger ones are faster, and slower to answer."""
    span, draw = between(chance, *SPANS), chance.uniform
    size = span / 0.15
    speed = between(chance, 0.3, 1.0) * math.sqrt(size)
    file: Block = {
        "format": 1,
        "name": "random",
        "motors": {"lag": draw(0.06, 0.14) * size**0.3, "dead_band": draw(0.03, 0.15)},
        "geometry": {"drive": drive, "max_speed": speed, "max_reverse_speed": speed * draw(0.4, 1)},
    }
    if drive == "differential":
        body = {"front": draw(0.5, 0.9), "rear": draw(0.4, 0.9), "width": draw(1.1, 1.3)}
        own: Block = {"geometry": {"track_width": span}}
    else:
        body = {"front": draw(1.2, 1.4), "rear": draw(0.2, 0.35), "width": draw(0.6, 0.9)}
        own = {
            "geometry": {"wheelbase": span, "max_steer": draw(0.4, 0.7)},
            "steering": {"lag": draw(0.06, 0.12) * size**0.2, "max_rate": draw(2.5, 5) / size**0.4},
        }
    own["geometry"]["body"] = {side: share * span for side, share in body.items()}
    return merged(file, own)


def built(file: Block, *changes: Block) -> Vehicle:
    for change in changes:
        file = merged(file, change)
    return Vehicle.model_validate(file)


def span_of(file: Block) -> float:
    return file["geometry"].get("wheelbase") or file["geometry"]["track_width"]


def tightest_radius(file: Block) -> float:
    """Of a bend that suits it: half as wide again as its turning circle, or 3.5 body fronts."""
    geometry = file["geometry"]
    circle = (
        geometry["wheelbase"] / math.tan(geometry["max_steer"]) if "max_steer" in geometry else 0
    )
    return max(1.5 * circle, 3.5 * geometry["body"]["front"])


def encoder(file: Block, chance: random.Random) -> Block:
    tick = span_of(file) * between(chance, 0.002, 0.03)
    return {"sensors": {"encoder": {"tick": tick, "signed": chance.random() < 0.7}}}


def sonar(file: Block, chance: random.Random) -> Block:
    front = file["geometry"]["body"]["front"]
    sensor = {
        "name": "front",
        "pose": [front * chance.uniform(0.9, 1.0), 0, 0],
        "cone": chance.uniform(0.4, 0.8),
        "max_range": min(span_of(file) * chance.uniform(10, 20), 30.0),
        "rate": chance.uniform(15, 30),
    }
    return {"sensors": {"ranges": [sensor]}}


def line_sensors(file: Block, chance: random.Random) -> tuple[Block, float]:
    """One to sixteen at the front, and the width of tape that suits them."""
    count, front = (
        chance.choice((1, 2, 2, 3, 4, 5, 6, 8, 12, 16)),
        file["geometry"]["body"]["front"],
    )
    tape = min(max(front * chance.uniform(0.15, 0.3), 0.012), 0.2)
    spacing = min(tape * chance.uniform(0.6, 0.9), file["geometry"]["body"]["width"] / count)
    lefts = [((count - 1) / 2 - n) * spacing for n in range(count)] if count > 1 else [tape / 2]
    ahead, radius = front * chance.uniform(0.85, 1.0), tape * chance.uniform(0.35, 0.5)
    line = {"positions": [[ahead, left] for left in lefts], "radius": radius}
    return {"sensors": {"rate": chance.choice((25, 50, 100)), "line": line}}, tape
