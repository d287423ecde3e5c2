"""The length of the shortest cycle in a Tanner graph."""

import numpy as np

from .elimination import neighbours


def girth(edges: np.ndarray) -> int | None:
    """None if there is no cycle. Searches from each check, and then takes it out of the graph."""
    checks, symbols = edges[:, 0], edges[:, 1] + edges[:, 0].max() + 1
    ends = neighbours(np.r_[checks, symbols], np.r_[symbols, checks], symbols.max() + 1)
    graph, shortest = [set(each) for each in ends], len(edges) + 2

    def remove(nodes: list[int]) -> None:
        """With all that is then left on no cycle."""
        for node in nodes:
            while graph[node]:
                other = graph[node].pop()
                graph[other].remove(node)
                if len(graph[other]) == 1:
                    nodes.append(other)

    remove([node for node, others in enumerate(graph) if len(others) == 1])
    for root in range(checks.max() + 1):
        before: set[int] = set()
        level, depth = {root}, 1
        while level and 2 * depth < shortest:
            reached = [other for node in level for other in graph[node] if other not in before]
            before, level = level, set(reached)
            if len(level) < len(reached):
                shortest = 2 * depth
            depth += 1
        if shortest == 4:
            break
        remove([root])
    return shortest if shortest <= len(edges) else None
