"""Maximum flow by labelling and augmentation (section 3.3), on plain lists."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

NOTHING_MW = 1e-9  # less room than this is no room
SOURCE = -1

Arc = tuple[int, int, int]  # the bus at the other end, the link, and +1 along it or -1 against it
Label = tuple[int, int, int, float]  # the bus it came from, by which link and way, and Delta


def arcs_of(buses: int, from_bus: Iterable[int], to_bus: Iterable[int]) -> list[list[Arc]]:
    """The ways out of each bus."""
    arcs: list[list[Arc]] = [[] for _ in range(buses)]
    for link, (a, b) in enumerate(zip(from_bus, to_bus, strict=True)):
        arcs[a].append((b, link, 1))
        arcs[b].append((a, link, -1))
    return arcs


@dataclass
class Flow:
    """A flow that is being increased. The arcs from the common source S and to the common sink T
    are kept as the room left on them, C - X: `spare` and `need`, by bus."""

    arcs: list[list[Arc]]
    capacity: list[float]  # C of each link
    flow: list[float]  # X of each link
    spare: dict[int, float]
    need: dict[int, float]
    buses: set[int]  # those that may be labelled

    def label(self, labels: dict[int, Label], sources: Iterable[int]) -> Iterator[int]:
        """Step 1. Fill `labels`, from S through these buses, scanning buses in the order in which
        they were labelled. Yields each bus from which T can be labelled."""
        arcs, capacity, flow, buses = self.arcs, self.capacity, self.flow, self.buses
        labels |= {i: (SOURCE, 0, 0, self.spare[i]) for i in sources if self.spare[i] > NOTHING_MW}
        unscanned = list(labels)
        for i in unscanned:  # grows as it is read
            delta = labels[i][3]
            for j, link, way in arcs[i]:
                if j not in labels and j in buses:
                    room = capacity[link] - way * flow[link]  # eq. 3.10 along it, 3.11 against
                    if room > NOTHING_MW:
                        labels[j] = (i, link, way, room if room < delta else delta)
                        unscanned.append(j)
            if self.need[i] > NOTHING_MW:
                yield i

    def augment(self, labels: dict[int, Label], last: int) -> tuple[float, list[int]]:
        """Step 2. Send what the path from S through `last` to T still has room for.

        Returns the MW sent, and the path's buses from `last` backwards.
        """
        path, links, room = [last], [], inf
        before, link, way, _ = labels[last]
        while before != SOURCE:
            path.append(before)
            links.append((link, way))
            room = min(room, self.capacity[link] - way * self.flow[link])
            before, link, way, _ = labels[before]
        sent = min(room, self.spare[path[-1]], self.need[last])
        for link, way in links:
            self.flow[link] += way * sent  # eq. 3.12 along it, 3.13 against
        self.spare[path[-1]] -= sent
        self.need[last] -= sent
        return sent, path

    def maximize(self) -> set[int]:
        """Increase the flow until it is the maximum. Returns one side of a minimum cut, or
        nothing if no cut stands between spare capacity and need.

        Labelling from one bus at a time, and from the end that has fewer, keeps the searches short.
        """
        sources, sinks = _waiting(self.spare), _waiting(self.need)
        mirrored = len(sinks) < len(sources)
        if mirrored:
            self._mirror()
        stuck: set[int] = set()
        for source in sinks if mirrored else sources:
            while source in self.buses and self.spare[source] > NOTHING_MW:
                labels: dict[int, Label] = {}
                for last in self.label(labels, [source]):
                    self.augment(labels, last)
                    if self.need[last] > NOTHING_MW or self.spare[source] <= NOTHING_MW:
                        break
                else:  # every way out of the labelled buses is full, and will stay so
                    stuck.update(labels)
                    self.buses.difference_update(labels)
        if mirrored:
            self._mirror()
        return stuck if stuck and _waiting(self.spare) and _waiting(self.need) else set()

    def _mirror(self) -> None:
        """Exchange S and T, and turn every flow round: the same problem."""
        self.spare, self.need = self.need, self.spare
        self.flow[:] = [-mw for mw in self.flow]


def _waiting(room: dict[int, float]) -> list[int]:
    return [bus for bus, mw in room.items() if mw > NOTHING_MW]
