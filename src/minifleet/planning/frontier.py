"""The memory of a best-first search: its nodes, binary heaps, and a hash table of cells.

The kernels never allocate, so a search runs in bursts and is given more room between them.
"""

from typing import Any, NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.compiled import Ints, inline_kernel, lean_kernel, record

NONE = -1

_ENTRY = record(priority=float, node=np.int64)
_SLOT = record(key=np.int64, node=np.int64)  # a key is odd, and zero marks an empty slot
_FULLEST = 0.6  # share of the slots; beyond it, linear probing slows down


class Queues(NamedTuple):
    heaps: Records  # by queue and place
    waiting: Ints  # in each queue


class Table(NamedTuple):
    slots: Records
    filled: Ints  # its one element is the number of keys


class Frontier(NamedTuple):
    nodes: Records
    poses: Floats  # a row for each node; apart, since their size depends on the vehicle
    filled: Ints  # its one element is the number of nodes
    queues: Queues
    table: Table


def make_queues(number: int, capacity: int) -> Queues:
    return Queues(np.empty((number, capacity), _ENTRY), np.zeros(number, np.int64))


def make_frontier(node: np.dtype[Any], pose_size: int, queues: int, nodes: int) -> Frontier:
    table = Table(np.zeros(1 << (4 * nodes).bit_length(), _SLOT), np.zeros(1, np.int64))
    rows, poses = np.empty(nodes, node), np.empty((nodes, pose_size))
    return Frontier(rows, poses, np.zeros(1, np.int64), make_queues(queues, nodes), table)


def with_room(frontier: Frontier, nodes: int, keys: int) -> Frontier:
    """The same search, with room for that many more nodes and keys."""
    count, table = int(frontier.filled[0]), frontier.table
    if count + nodes > len(frontier.nodes):
        capacity = 2 * (count + nodes)
        frontier = frontier._replace(
            nodes=_enlarged(frontier.nodes, count, capacity),
            poses=_enlarged(frontier.poses, count, capacity),
            queues=larger_queues(frontier.queues, capacity),
        )
    if (needed := int((int(table.filled[0]) + keys) / _FULLEST)) > len(table.slots):
        larger = Table(np.zeros(1 << needed.bit_length(), _SLOT), np.zeros(1, np.int64))
        _rehash(table, larger)
        frontier = frontier._replace(table=larger)
    return frontier


def larger_queues(queues: Queues, capacity: int) -> Queues:
    heaps = np.empty((len(queues.waiting), capacity), _ENTRY)
    for queue, waiting in enumerate(queues.waiting.tolist()):
        heaps[queue, :waiting].view(np.uint8)[:] = queues.heaps[queue, :waiting].view(np.uint8)
    return Queues(heaps, queues.waiting)


def _enlarged(rows: Records, count: int, capacity: int) -> Records:
    larger = np.empty((capacity, *rows.shape[1:]), rows.dtype)
    larger[:count].view(np.uint8)[:] = rows[:count].view(np.uint8)  # numpy goes field by field
    return larger


@inline_kernel
def mixed(key: int, value: float) -> int:
    """A key that also stands for the integer nearest to `value`."""
    key = (key + int(np.floor(value + 0.5))) * 0x2545F4914F6CDD1D
    return key ^ ((key >> 29) & 0x7FFFFFFFF)


@inline_kernel
def _slot(slots: Records, key: int) -> int:
    mask = len(slots) - 1
    index = (key >> 1) & mask
    while slots[index].key != 0 and slots[index].key != key | 1:
        index = (index + 1) & mask
    return index


@inline_kernel
def recall(table: Table, key: int) -> int:
    slot = table.slots[_slot(table.slots, key)]
    return int(slot.node) if slot.key else NONE


@inline_kernel
def remember(table: Table, key: int, node: int) -> None:
    slot = table.slots[_slot(table.slots, key)]
    table.filled[0] += slot.key == 0
    slot.key, slot.node = key | 1, node


@lean_kernel
def _rehash(old: Table, new: Table) -> None:
    for slot in old.slots:
        if slot.key:
            remember(new, slot.key, slot.node)


@lean_kernel
def push(queues: Queues, queue: int, priority: float, node: int) -> None:
    heap, hole = queues.heaps[queue], queues.waiting[queue]
    queues.waiting[queue] += 1
    while hole > 0 and heap[(hole - 1) // 2].priority > priority:
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    heap[hole].priority, heap[hole].node = priority, node


@lean_kernel
def pop(queues: Queues, queue: int) -> tuple[float, int]:
    """The least priority, and its node."""
    queues.waiting[queue] -= 1
    heap, last, hole = queues.heaps[queue], queues.waiting[queue], 0
    priority, node = heap[0].priority, heap[0].node
    while 2 * hole + 1 < last:
        below = 2 * hole + 1
        if below + 1 < last and heap[below + 1].priority < heap[below].priority:
            below += 1
        if heap[below].priority >= heap[last].priority:
            break
        heap[hole] = heap[below]
        hole = below
    heap[hole] = heap[last]
    return priority, node
