"""Open the ranked terms that a method outputs, to whoever may learn them."""

from asyncio import Future
from dataclasses import dataclass

import numpy as np

from protocols.oblivious.digits import side_by_side
from protocols.planning.plan import Plan
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.work import Work, gate, message


@dataclass(frozen=True)
class OpenTerm:
    """An output term. Its value has no guard bits, and is None if only keys are opened."""

    index: int
    value: int | None


@dataclass(frozen=True)
class Output:
    """The terms, or None for a party without the result, and a secret bit for each ranked term."""

    terms: list[OpenTerm] | None
    ranked: Terms
    shown: SecureArray


@coroutine
async def open_terms(
    mpc: AnyRuntime, plan: Plan, ranked: Terms, passes: SecureArray | None = None
) -> Output:
    """Open the terms before the first that is zero, is under the threshold, or does not pass.

    The others are zeroed in shares, so the message has one size however many terms there are. The
    paper has no test for zero, and would output padding once the residual is empty.
    """
    await mpc.returnType(Future)
    parameters = plan.parameters
    least = min(max(parameters.min_value, 1), 1 << plan.widths.size)
    shown = mpc.np_from_bits(ranked.size) > least - 1
    if passes is not None:
        shown = _while_all(mpc, mpc.np_where(passes, shown, 0))
    value = [] if parameters.keys_only else [ranked.negative, ranked.size]
    rows = side_by_side(mpc, np.ones((len(ranked), 1), np.uint8), ranked.index, *value)
    numbers = mpc.np_from_bits(mpc.np_where(shown.reshape(-1, 1), rows, 0))
    opened = await mpc.output(numbers, receivers=parameters.result_to)
    if opened is None:
        return Output(None, ranked, shown)
    return Output([_term(plan, row >> 1) for row in map(int, opened) if row], ranked, shown)


def opening_cost(plan: Plan, count: int, with_passes: bool) -> Work:
    widths = plan.widths
    digits = 1 + widths.index + (0 if plan.parameters.keys_only else 1 + widths.size)
    work = carry_cost(count, widths.size) + gate(count, digits) + message(count * digits / 4)
    return work + gate(count) * (with_passes * (1 + (count - 1).bit_length()))


def _while_all(mpc: AnyRuntime, bits: SecureArray) -> SecureArray:
    """1 for as long as every bit so far is 1."""
    for level in range((len(bits) - 1).bit_length()):
        earlier = mpc.np_concatenate([np.ones(1 << level, np.uint8), bits[: -(1 << level)]])
        bits = mpc.np_where(earlier, bits, 0)
    return bits


def _term(plan: Plan, row: int) -> OpenTerm:
    signed_size, index = divmod(row, 1 << plan.widths.index)
    size, negative = divmod(signed_size, 2)
    return OpenTerm(index, None if plan.parameters.keys_only else -size if negative else size)
