"""Questions about the graph alone. Buses and branches are array positions here."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridstudies.arrays import Bools, Ints


def islands(size: int, from_bus: Ints, to_bus: Ints) -> Ints:
    """A label for each of `size` buses; two share one if these branches connect them."""
    graph = sparse.csr_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def bridges(size: int, from_bus: Ints, to_bus: Ints) -> Bools:
    """For each branch, whether losing it splits its island.

    Tarjan's test: in a depth-first walk, the branch into a bus is a bridge if nothing at or below
    that bus reaches back above it. A parallel circuit counts as a way back.
    """
    links: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for branch, (a, b) in enumerate(zip(from_bus.tolist(), to_bus.tolist(), strict=True)):
        links[a].append((b, branch))
        links[b].append((a, branch))
    found = np.zeros(len(from_bus), dtype=bool)
    depth, reach = [-1] * size, [0] * size
    for root in range(size):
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
                if branch != entry:
                    reach[bus] = min(reach[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    reach[parent] = min(reach[parent], reach[bus])
                    found[entry] = reach[bus] > depth[parent]
    return found
