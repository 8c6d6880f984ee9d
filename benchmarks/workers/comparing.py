"""The comparison job, which is the same program on both runtimes."""

from typing import Any

import numpy as np

BITS = 40


def operands(party: int, count: int) -> np.ndarray:
    bound = 1 << BITS - 2  # MPyC needs the difference to fit as well
    return np.random.default_rng(party).integers(-bound, bound, count)


async def compare(mpc: Any, own: np.ndarray) -> Any:
    """Open, for each position, whether party 0's number is less than party 1's."""
    secint = mpc.SecInt(BITS)
    shared = secint.array(own.astype(object))
    a, b = (mpc.input(shared, senders=sender) for sender in (0, 1))
    return await mpc.output(a < b)
