"""The memory of a best-first search: its nodes, priority queues, and a hash table of cells.

The kernels never allocate, so a search runs in bursts and is given more room between them.
"""

from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import Ints, inner_kernel, lean_kernel

NONE = -1


class Frontier(NamedTuple):
    nodes: Floats  # a row each
    filled: Ints  # its one element is the number of nodes
    heaps: Floats  # by queue and place: priority and node
    waiting: Ints  # in each queue
    table: Ints  # rows of a key, which is never zero, and a node


def make_frontier(columns: int, queues: int, keys_per_node: int, capacity: int) -> Frontier:
    return Frontier(
        np.empty((capacity, columns)),
        np.zeros(1, np.int64),
        np.empty((queues, capacity, 2)),
        np.zeros(queues, np.int64),
        np.zeros((1 << (capacity * keys_per_node * 5 // 4).bit_length(), 2), np.int64),
    )


def with_room(old: Frontier, more: int) -> Frontier:
    """The same search, with room for that many more nodes."""
    count, (capacity, columns) = int(old.filled[0]), old.nodes.shape
    if count + more <= capacity:
        return old
    factor = 1 << ((count + more) // capacity).bit_length()
    new = old._replace(
        nodes=np.empty((factor * capacity, columns)),
        heaps=np.empty((len(old.heaps), factor * capacity, 2)),
        table=np.zeros((factor * len(old.table), 2), np.int64),
    )
    new.nodes[:count] = old.nodes[:count]
    for queue, waiting in enumerate(old.waiting):
        new.heaps[queue, :waiting] = old.heaps[queue, :waiting]
    _rehash(old.table, new.table)
    return new


@inner_kernel
def mixed(key: int, value: float) -> int:
    """A key that also stands for the integer nearest to `value`."""
    key = (key + int(np.floor(value + 0.5))) * 0x2545F4914F6CDD1D
    return key ^ ((key >> 29) & 0x7FFFFFFFF)


@inner_kernel
def _slot(table: Ints, key: int) -> int:
    mask = len(table) - 1
    slot = (key >> 1) & mask
    while table[slot, 0] != 0 and table[slot, 0] != key | 1:
        slot = (slot + 1) & mask
    return slot


@inner_kernel
def recall(table: Ints, key: int) -> int:
    slot = _slot(table, key)
    return int(table[slot, 1]) if table[slot, 0] else NONE


@lean_kernel
def remember(table: Ints, key: int, node: int) -> None:
    slot = _slot(table, key)
    table[slot, 0], table[slot, 1] = key | 1, node


@lean_kernel
def _rehash(old: Ints, new: Ints) -> None:
    for slot in range(len(old)):
        if old[slot, 0]:
            remember(new, old[slot, 0], old[slot, 1])


@lean_kernel
def push(frontier: Frontier, queue: int, priority: float, node: int) -> None:
    heap, hole = frontier.heaps[queue], frontier.waiting[queue]
    frontier.waiting[queue] += 1
    while hole > 0 and heap[(hole - 1) // 2, 0] > priority:
        above = (hole - 1) // 2
        heap[hole, 0], heap[hole, 1], hole = heap[above, 0], heap[above, 1], above
    heap[hole, 0], heap[hole, 1] = priority, node


@inner_kernel
def pop(frontier: Frontier, queue: int) -> int:
    frontier.waiting[queue] -= 1
    heap, last = frontier.heaps[queue], frontier.waiting[queue]
    node, hole = int(heap[0, 1]), 0
    while 2 * hole + 1 < last:
        below = 2 * hole + 1
        if below + 1 < last and heap[below + 1, 0] < heap[below, 0]:
            below += 1
        if heap[below, 0] >= heap[last, 0]:
            break
        heap[hole, 0], heap[hole, 1], hole = heap[below, 0], heap[below, 1], below
    heap[hole, 0], heap[hole, 1] = heap[last, 0], heap[last, 1]
    return node
