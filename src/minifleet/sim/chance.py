"""Seeded randomness, and a link that is late and lossy."""

import random
from collections import deque
from typing import Generic, TypeVar

Packet = TypeVar("Packet")


class Chance(random.Random):
    """A stream of its own for each purpose, so that one vehicle's draws never shift another's."""

    def __init__(self, seed: int, *purpose: str) -> None:
        super().__init__("/".join([str(seed), *purpose]))

    def within(self, bound: float) -> float:
        return self.uniform(-bound, bound)

    def happens(self, probability: float) -> bool:
        return self.random() < probability


class Channel(Generic[Packet]):
    def __init__(self, chance: Chance, delay: float, loss: float, jitter: float = 0.0) -> None:
        """Packets keep their order, so one that is late holds up those behind it."""
        self.chance, self.delay, self.loss, self.jitter = chance, delay, loss, jitter
        self._under_way: deque[tuple[float, Packet]] = deque()

    def send(self, now: float, packet: Packet, extra_delay: float = 0.0) -> None:
        if self.chance.random() >= self.loss:
            extra_delay += self.chance.uniform(0.0, self.jitter) if self.jitter else 0.0
            self._under_way.append((now + self.delay + extra_delay - 1e-6, packet))

    def arrived(self, now: float) -> list[Packet]:
        packets = []
        while self._under_way and self._under_way[0][0] <= now:
            packets.append(self._under_way.popleft()[1])
        return packets
