"""Questions about the graph alone. Buses and branches are array positions here."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridstudies.arrays import Bools, Floats, Ints
from gridstudies.linalg import compress


def islands(size: int, from_bus: Ints, to_bus: Ints) -> Ints:
    """A label for each of `size` buses; two share one if these branches connect them."""
    _, indices, indptr = compress(from_bus, to_bus, size)
    graph = sparse.csr_array((np.ones(len(indices)), indices, indptr), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def bridges(size: int, from_bus: Ints, to_bus: Ints) -> Bools:
    """For each branch, whether losing it splits its island."""
    found = np.zeros(len(from_bus), dtype=bool)
    for _, _, branch, is_bridge in _walk(size, from_bus, to_bus, []):
        found[branch] = is_bridge
    return found


def beyond_bridges(from_bus: Ints, to_bus: Ints, roots: Ints, amounts: Floats) -> Floats:
    """For each bridge, the sum of the buses' `amounts` on its side away from the island's first
    root; 0 for the other branches."""
    below, beyond = amounts.copy(), np.zeros((len(from_bus), *amounts.shape[1:]))
    for bus, parent, branch, is_bridge in _walk(len(amounts), from_bus, to_bus, roots.tolist()):
        below[parent] += below[bus]
        if is_bridge:
            beyond[branch] = below[bus]
    return beyond


def _walk(
    size: int, from_bus: Ints, to_bus: Ints, roots: list[int]
) -> Iterator[tuple[int, int, int, bool]]:
    """A depth-first walk. On leaving a bus: it, its parent, the branch between, and whether that
    is a bridge, which it is if nothing at or below the bus reaches back above it (Tarjan)."""
    links: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for branch, (a, b) in enumerate(zip(from_bus.tolist(), to_bus.tolist(), strict=True)):
        links[a].append((b, branch))
        links[b].append((a, branch))
    depth, reach = [-1] * size, [0] * size
    for root in [*roots, *range(size)]:
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(links[root]))]
        while path:
            bus, entry, onward = path[-1]
            for other, branch in onward:
                if depth[other] < 0:
                    depth[other] = reach[other] = len(path)
                    path.append((other, branch, iter(links[other])))
                    break
                if branch != entry:  # a parallel circuit counts as a way back
                    reach[bus] = min(reach[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    reach[parent] = min(reach[parent], reach[bus])
                    yield bus, parent, entry, reach[bus] > depth[parent]
