"""Secret terms: making them from sums, and ranking them.

Equal sizes are ranked by index in a vector. Among text keys a secret random tag decides, because
the order of the public hashes would reveal how many keys tie.
"""

from asyncio import Future
from dataclasses import dataclass, replace
from typing import Any

from protocols.oblivious.digits import side_by_side
from protocols.oblivious.records import Records
from protocols.oblivious.selection import select_largest, selection_cost
from protocols.planning.plan import Plan
from protocols.planning.widths import Widths
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.work import Work
from protocols.twoparty.symmetric import derive_key


@dataclass(frozen=True)
class Terms(Records):
    """`size` is the magnitude, once rounded. Text keys get a `tag` once they are ranked.

    `unrounded` is there if values have guard bits, and `part` is party 0's part of the value.
    """

    index: SecureArray
    negative: SecureArray
    size: SecureArray
    tag: SecureArray | None = None
    unrounded: SecureArray | None = None
    part: SecureArray | None = None

    def key(self, mpc: AnyRuntime) -> SecureArray:
        return side_by_side(mpc, self.index if self.tag is None else self.tag, self.size)

    def magnitudes(self, mpc: AnyRuntime) -> SecureArray:
        return mpc.np_from_bits(self.size if self.unrounded is None else self.unrounded)


def make_terms(mpc: AnyRuntime, widths: Widths, indices: SecureArray, sums: SecureArray) -> Terms:
    """Terms from rows of index digits and their sums, best in binary. Nothing is opened."""
    negative = mpc.np_sgn(sums, l=widths.sum, LT=True).reshape(-1, 1)
    magnitudes = mpc.np_absolute(sums, l=widths.sum)
    unrounded = mpc.np_to_bits(magnitudes, widths.magnitude) if widths.guard else None
    return Terms(indices, negative, rounded(mpc, widths, magnitudes), unrounded=unrounded)


def terms_cost(widths: Widths, count: int) -> Work:
    """For sums that are in binary already."""
    return addition_cost(count, widths.sum) + rounding_cost(widths, count)


def rounded(mpc: AnyRuntime, widths: Widths, magnitudes: SecureArray) -> SecureArray:
    """Digits without the guard bits, which depend on a and b separately and not just on a + b.

    The boundary lies between a quarter and three quarters, at a jointly drawn place. So a whole
    number is never near it, and an exact half hardly ever.
    """
    if widths.guard:
        draw = int.from_bytes(derive_key(mpc.seed, "rounding offset"), "little")
        offset = (1 << widths.guard - 2) + draw % (1 << widths.guard - 1)
        magnitudes = mpc.np_add(magnitudes, offset)
    return mpc.np_to_bits(magnitudes, widths.magnitude)[:, widths.guard :]


def rounding_cost(widths: Widths, count: int) -> Work:
    return addition_cost(count, widths.sum + 1) * (widths.guard > 0)


def random_digits(mpc: AnyRuntime, sectype: Any, count: int, width: int) -> SecureArray:
    """Rows of uniform digits that neither party knows."""
    return mpc.np_transpose(mpc.np_random_bits(sectype, count * width).reshape(width, count))


@coroutine
async def rank_terms(mpc: AnyRuntime, plan: Plan, terms: Terms) -> Terms:
    """The top B secret terms, largest first. A short tag that was in use already stays on top."""
    await mpc.returnType(Future)
    if missing := plan.widths.tag - (0 if terms.tag is None else terms.tag.shape[1]):
        fresh = random_digits(mpc, terms.size.sectype, len(terms), missing)
        terms = replace(terms, tag=side_by_side(mpc, fresh, terms.tag))
    ranked, _ = await select_largest(mpc, terms, plan.parameters.top)
    return ranked


def ranking_cost(plan: Plan, count: int, part_bits: int = 0) -> Work:
    widths = plan.widths
    cargo = 1 + widths.magnitude * (widths.guard > 0) + part_bits + widths.index * (widths.tag > 0)
    key_bits = widths.size + (widths.tag or widths.index)
    return selection_cost(count, key_bits, cargo, plan.parameters.top)
