"""From what became of each block to the counts of a point."""

from typing import Any

import numpy as np

from .point import Point


def wrong_blocks(bit_errors: np.ndarray, sent: Any = True, detected: Any = True) -> np.ndarray:
    return np.asarray(((bit_errors > 0) | np.logical_not(detected)) & np.asarray(sent, bool))


def tally(
    ebno_db: float,
    block_bits: int,
    bit_errors: np.ndarray,
    accepted: np.ndarray | None,
    iterations: np.ndarray,
    sent: Any = True,
    detected: Any = True,
    transmissions: Any = 1,
    *,
    seconds: float = 0.0,
) -> Point:
    """`iterations` is [frames] and the others [frames, users]. `accepted` is None if nothing judges."""
    frames, users = bit_errors.shape
    sent, detected, passed = (np.asarray(each, bool) for each in (sent, detected, accepted))
    # Most frames add nothing but their iterations, and counting does not spread over the cores.
    blocks = np.flatnonzero((bit_errors > 0) | ~(sent & detected & (np.asarray(transmissions) == 1) & passed))
    notable = np.flatnonzero(np.bincount(blocks // users))
    bit_errors, sent, detected, passed, transmissions = (
        np.broadcast_to(each, (frames, users))[notable]
        for each in (bit_errors, sent, detected, passed, transmissions)
    )
    bit_errors, passed = bit_errors.astype(np.int64) * sent, passed & detected
    wrong = wrong_blocks(bit_errors, sent, detected)
    again = (np.asarray(transmissions, np.int64) - 1) * sent
    by_frame = {
        "iterations": iterations.astype(np.int64),
        "undetected_errors": (wrong & passed).sum(axis=1),
        "misses": (sent & ~detected).sum(axis=1),
        "false_alarms": (detected & ~sent).sum(axis=1),
        "retransmissions": again.sum(axis=1),
        "extra_slots": again.max(axis=1),
    }
    if accepted is not None:
        by_frame["false_rejections"] = (sent & ~wrong & ~passed).sum(axis=1)
    counts: dict[str, Any] = {name: int(values.sum()) for name, values in by_frame.items()}
    by_frame |= {"block_errors": wrong.sum(axis=1), "bit_errors": bit_errors.sum(axis=1)}
    counts |= {f"{name}_squared": int((values**2).sum()) for name, values in by_frame.items()}
    return Point(
        ebno_db=ebno_db,
        block_bits=block_bits,
        frames=frames,
        frame_errors=int(wrong.any(axis=1).sum()),
        silent_blocks=int((~sent).sum()),
        user_block_errors=tuple(wrong.sum(axis=0).tolist()),
        user_bit_errors=tuple(bit_errors.sum(axis=0).tolist()),
        seconds=seconds,
        **counts,
    )
