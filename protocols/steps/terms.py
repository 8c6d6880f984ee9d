"""Secret terms: ranking them, and opening the ones that a method outputs.

A secret term is a row of digits: sign, index, tag, magnitude. Equal magnitudes are ranked by index
in a vector. Among text keys a secret random tag decides, because the order of the public hashes
would reveal how many keys tie.
"""

from asyncio import Future
from dataclasses import dataclass

from protocols.oblivious.selection import select_largest
from protocols.planning.plan import Plan
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.symmetric import derive_key


@dataclass(frozen=True)
class OpenTerm:
    """An output term. Its value has no guard bits."""

    index: int
    value: int


def make_terms(mpc: AnyRuntime, plan: Plan, indices: SecureArray, sums: SecureArray) -> SecureArray:
    """Secret terms from rows of index digits and their sums. Nothing is opened."""
    count = len(sums)
    if plan.parameters.guard_bits:
        sums = _round_off(mpc, plan, sums)
    width = plan.magnitude_bits + 1
    fields = [mpc.np_sgn(sums, l=width, LT=True).reshape(count, 1), indices]
    if plan.tag_bits:
        fields.append(mpc.np_random_bits(sums.sectype, count * plan.tag_bits).reshape(count, -1))
    fields.append(mpc.np_to_bits(mpc.np_absolute(sums, l=width), plan.magnitude_bits))
    return mpc.np_concatenate(fields, axis=1)


def largest_terms(mpc: AnyRuntime, plan: Plan, terms: SecureArray) -> SecureArray:
    """The top B secret terms, largest first. Nothing is opened."""
    key_from = 1 + plan.index_bits if plan.tag_bits else 1
    return select_largest(mpc, terms.reshape(1, *terms.shape), key_from, plan.parameters.top)[0]


def magnitudes(mpc: AnyRuntime, plan: Plan, terms: SecureArray) -> SecureArray:
    return mpc.np_from_bits(terms[:, -plan.magnitude_bits :])


@coroutine
async def open_terms(
    mpc: AnyRuntime, plan: Plan, terms: SecureArray, allowed: SecureArray
) -> list[OpenTerm]:
    """Open the allowed terms to both parties, without their tags. The others open as zeros."""
    await mpc.returnType(Future)
    untagged = [terms[:, : 1 + plan.index_bits], terms[:, -plan.magnitude_bits :]]
    shown = mpc.np_where(allowed.reshape(-1, 1), mpc.np_concatenate(untagged, axis=1), 0)
    opened = []
    for row in await mpc.output(mpc.np_from_bits(shown)):
        magnitude, index = divmod(row >> 1, 1 << plan.index_bits)
        if magnitude:
            opened.append(OpenTerm(index, -magnitude if row & 1 else magnitude))
    return opened


def _round_off(mpc: AnyRuntime, plan: Plan, sums: SecureArray) -> SecureArray:
    """Round the guard bits away, since they depend on a and b separately and not just on a + b.

    The boundary lies between a quarter and three quarters, at a jointly drawn place. So a whole
    number is never near it, and an exact half hardly ever.
    """
    guard_bits = plan.parameters.guard_bits
    draw = int.from_bytes(derive_key(mpc.seed, "rounding offset"), "little")
    offset = (1 << guard_bits - 2) + draw % (1 << guard_bits - 1)
    digits = mpc.np_to_bits(mpc.np_add(sums, offset), plan.sum_bits)
    return mpc.np_from_bits(digits[:, guard_bits:], signed=True)
