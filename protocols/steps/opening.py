"""Open the ranked terms that a method outputs, to whoever may learn them."""

from asyncio import Future
from collections.abc import Awaitable, Iterator
from dataclasses import dataclass

import numpy as np

from protocols.oblivious.digits import side_by_side
from protocols.planning.plan import Plan
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.work import Work, gate, message
from protocols.twoparty.symmetric import as_blocks


@dataclass(frozen=True)
class OpenTerm:
    """An output term. Its value has no guard bits, and is None if only keys are opened."""

    index: int
    value: int | None


@dataclass(frozen=True)
class OpenTerms:
    """A row for each ranked term, all zero from the first that is not `shown`. Indices are blocks.

    Work on these arrays takes as long however many terms there are. Iterating does not, so a sole
    receiver leaves that until the peer has gone.
    """

    shown: np.ndarray
    indices: np.ndarray
    values: np.ndarray | None

    def __len__(self) -> int:
        return int(self.shown.sum())

    def __iter__(self) -> Iterator[OpenTerm]:
        for row, (low, high) in enumerate(self.indices[: len(self)].tolist()):
            yield OpenTerm(high << 64 | low, None if self.values is None else int(self.values[row]))


@dataclass(frozen=True)
class Output:
    """The terms, or None for a party without the result, and a secret bit for each ranked term."""

    terms: OpenTerms | None
    ranked: Terms
    shown: SecureArray


@coroutine
async def open_terms(
    mpc: AnyRuntime, plan: Plan, ranked: Terms, passes: Awaitable[SecureArray] | None = None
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
        shown = _while_all(mpc, mpc.np_where(await passes, shown, 0))
    value = [] if parameters.keys_only else [ranked.negative, ranked.size]
    rows = side_by_side(mpc, np.ones((len(ranked), 1), np.uint8), ranked.index, *value)
    # As digits, since whole rows would be Python integers, which take time by their size.
    rows = mpc.np_where(shown.reshape(-1, 1), rows, 0)
    opened = await mpc.output(rows, receivers=parameters.result_to, raw=True)
    return Output(None if opened is None else _terms(plan, opened != 0), ranked, shown)


def opening_cost(plan: Plan, count: int, tests: Work | None = None) -> Work:
    """With that of the `tests` that give the passes, if there are any."""
    widths = plan.widths
    digits = 1 + widths.index + (0 if plan.parameters.keys_only else 1 + widths.size)
    work = carry_cost(count, widths.size)
    if tests:
        work = (work | tests) + gate(count) * (1 + (count - 1).bit_length())
    return work + gate(count, digits) + message(count * digits / 4)


def _while_all(mpc: AnyRuntime, bits: SecureArray) -> SecureArray:
    """1 for as long as every bit so far is 1."""
    for level in range((len(bits) - 1).bit_length()):
        earlier = mpc.np_concatenate([np.ones(1 << level, np.uint8), bits[: -(1 << level)]])
        bits = mpc.np_where(earlier, bits, 0)
    return bits


def _terms(plan: Plan, digits: np.ndarray) -> OpenTerms:
    shown, index, negative, size = np.split(digits, np.cumsum([1, plan.widths.index, 1]), axis=1)
    values = None
    if not plan.parameters.keys_only:
        values = _blocks(size)[:, 0].astype(np.int64) * (1 - 2 * negative[:, 0].astype(np.int64))
    return OpenTerms(shown[:, 0], _blocks(index), values)


def _blocks(digits: np.ndarray) -> np.ndarray:
    return as_blocks(np.packbits(digits, axis=1, bitorder="little"))
