"""The graph and the coefficients of an LDPC code."""

import numpy as np

from .. import field

# The share of the checks that is matched by symbols of degree 2, and the share of the symbols with degree 6.
# All others have degree 3. Larger fields want sparser graphs.
_PROFILES = {2: (0.92, 0.08), 4: (1.2, 0.0), 8: (1.4, 0.0), 16: (1.6, 0.0), 32: (1.8, 0.0)}
_CANDIDATE_ROWS = 500


def symbol_degrees(symbols: int, checks: int, q: int) -> np.ndarray:
    """Ascending."""
    light, heavy = _PROFILES.get(q, (symbols, 0.0))
    degrees = np.full(symbols, 3)
    degrees[symbols - round(heavy * symbols) :] = 6
    degrees[: round(light * checks)] = 2
    return np.minimum(degrees, checks)


def _members(mask: int) -> list[int]:
    members = []
    while mask:
        members.append(mask.bit_length() - 1)
        mask ^= 1 << members[-1]
    return members


def grow_edges(degrees: np.ndarray, checks: int, random: np.random.RandomState) -> np.ndarray:
    """Rows of check and symbol, by progressive edge growth (Hu, Eleftheriou and Arnold, 2005).

    Each new edge goes to the emptiest of the checks that lie farthest from its symbol.
    """
    everything = (1 << checks) - 1  # sets of checks are bit masks
    neighbours, load, edges = [0] * checks, np.zeros(checks, int), []
    for symbol, degree in enumerate(degrees):
        own = 0
        for _ in range(degree):
            reached = frontier = own
            while frontier:
                wider = reached
                for check in _members(frontier):
                    wider |= neighbours[check]
                if wider == everything:
                    break
                reached, frontier = wider, wider & ~reached
            farthest = np.array(_members(everything & ~reached))
            emptiest = farthest[load[farthest] == load[farthest].min()]
            chosen = int(emptiest[random.randint(len(emptiest))])
            own |= 1 << chosen
            load[chosen] += 1
            edges.append((chosen, symbol))
        for check in _members(own):
            neighbours[check] |= own
    return np.array(edges)


def choose_coefficients(checks: np.ndarray, q: int, random: np.random.RandomState) -> np.ndarray:
    """One per edge. Each check takes, of random candidates, the row whose binary image has the fewest light
    words on two symbols (after Poulliat, Fossorier and Declercq, 2008), in a random order and scale."""
    coefficients = np.ones(len(checks), int)
    if q == 2:
        return coefficients
    products, weight = field.products(q), field.bits_of(q.bit_length() - 1).sum(axis=1)
    # a * x = b * y holds for x = b * t and y = a * t.
    terms = 0.1 ** weight[products[:, 1:]]
    cost = np.round(terms @ terms.T * 1e9).astype(np.int64)  # integers rank alike on every machine
    degrees = np.bincount(checks)
    for degree in np.unique(degrees[degrees > 0]):
        rows = random.randint(1, q, (_CANDIDATE_ROWS, degree))
        first, second = np.triu_indices(degree, 1)
        best = rows[cost[rows[:, first], rows[:, second]].sum(axis=1).argmin()]
        for check in np.flatnonzero(degrees == degree):
            coefficients[checks == check] = products[random.randint(1, q), random.permutation(best)]
    return coefficients
