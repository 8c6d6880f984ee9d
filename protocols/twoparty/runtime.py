"""MPyC's secure integer arrays, on two-party gates.

Party i holds the point at i + 1 of a line through the secret, as MPyC does at threshold 1, so its
linear operations work unchanged. Everything nonlinear is replaced here, and `bridge` refuses the
rest by name. Only `output` opens anything.
"""

import functools
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Any

import gmpy2
import numpy as np

from protocols.twoparty.bridge import (
    LockstepRuntime,
    SecureArray,
    UnsupportedOperation,
    is_secure,
    ready,
    share_of,
    with_share,
)
from protocols.twoparty.gates import circuits, forms, products
from protocols.twoparty.gates.forms import Bits, Words
from protocols.twoparty.gates.gmw import Gates
from protocols.twoparty.gates.products import broadcast_planes
from protocols.twoparty.gates.rings import PrimeField, WordRing
from protocols.twoparty.gates.shuffle import shuffle
from protocols.twoparty.gates.work import whole_bytes
from protocols.twoparty.symmetric import Stream, derive_key

# A number leaves the field wrongly with probability below 2^-SPARE_FIELD_BITS.
SPARE_FIELD_BITS = 112


@functools.cache
def _prime_for(bit_length: int) -> int:
    return int(gmpy2.next_prime(1 << (bit_length + SPARE_FIELD_BITS)))


class ArrayRuntime(LockstepRuntime):
    """The operations on secure arrays. `seed` is public, and neither party chose it alone."""

    def __init__(self, gates: Gates, seed: bytes) -> None:
        super().__init__(gates.party, 1 if gates.alone else 2, gates.tasks)
        self.gates = gates
        self.seed = seed
        self._public_coins = Stream(derive_key(seed, "uniform shares"))
        self._lagrange = 1 if gates.alone else (2, -1)[gates.party]

    def SecInt(self, bit_length: int = 32) -> type:
        return LockstepRuntime.SecInt(bit_length, _prime_for(bit_length))

    # Moving between forms

    def gather(self, *values: Any) -> Awaitable[Any]:
        """The field shares of secure objects. MPyC's linear operations all start here."""

        def resolve(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return type(value)(map(resolve, value))
            if _form(value) is not None:
                return share_of(self._from_additive(type(value), self._additive(value)))
            return share_of(value) if is_secure(value) else value

        return ready(resolve(values[0] if len(values) == 1 else values))

    def _additive(self, a: SecureArray) -> np.ndarray:
        field = _field(a)
        if _form(a) is None:
            return np.asarray(field.reduce(share_of(a).value * self._lagrange), dtype=object)
        return forms.weighted_sum(self.gates, self._bits(a), np.asarray(1 - self.pid), field)

    def _from_additive(self, array_type: Any, share: np.ndarray) -> SecureArray:
        point = share * pow(self._lagrange, -1, array_type.sectype.field.modulus)
        return array_type(np.asarray(point, dtype=object))

    def _summand_planes(self, a: SecureArray, width: int | None) -> np.ndarray:
        """This party's part of a sum that equals `a` modulo 2^width."""
        if isinstance(form := _form(a), Words):
            return forms.planes_of(form.words.view("<i8"), min(width or 64, form.width))
        share = forms.integer_shares(self.gates, self._additive(a), _field(a), self._public_coins)
        return forms.planes_of(np.asarray(share, dtype=object), width or _sectype(a).bit_length)

    def _bits(self, a: Any, width: int | None = None) -> Bits:
        """`a` in binary. `width` is a promise that it fits in that many signed bits."""
        if not is_secure(a):
            return forms.public_bits(self.gates, _integers(a))
        if isinstance(form := _form(a), Bits):
            return form
        return forms.sum_as_bits(self.gates, self._summand_planes(a, width))

    def _aligned(self, *operands: Any, spare: int = 0) -> tuple[list[np.ndarray], bool]:
        """The operands' planes at one width and shape, and whether they are signed."""
        numbers = [self._bits(operand) for operand in operands]
        width, signed = forms.common_type(numbers)
        shape = np.broadcast_shapes(*(number.shape for number in numbers))
        return [
            broadcast_planes(number.resized(width + spare), shape) for number in numbers
        ], signed

    # Input and output

    def input(self, x: SecureArray, senders: int | None = None) -> Any:
        """Share each sender's array. Its own value and the other's zero already are shares."""
        if not hasattr(x, "shape") or _form(x) is not None:
            raise UnsupportedOperation("the two-party runtime supports input of plain arrays only")
        if senders is None:
            return [self.input(x, sender) for sender in range(len(self.parties))]
        _require_party(senders)
        own = share_of(x).value if senders == self.pid else np.zeros(x.shape, dtype=object)
        return self._from_additive(type(x), own)

    def output(
        self, a: SecureArray, receivers: int | None = None, raw: bool = False
    ) -> Awaitable[Any]:
        """Open a secure array or number, as Python integers. Any other party gets None.

        With `raw`, binary digits stay bytes, whose time does not follow their values.
        """
        if receivers is not None:
            _require_party(receivers)
        if _form(a) is None and receivers is None:
            return ready(_field(a).centred(self.gates.open_sum(self._additive(a), _field(a))))
        bits = self._bits(a)
        if receivers is None or self.gates.alone:
            planes = self.gates.open(bits.planes)
        elif receivers == self.pid:  # it sends zeros in place of its share
            planes = self.gates.open(np.zeros_like(bits.planes)) ^ bits.planes
        else:
            self.gates.open(bits.planes)
            return ready(None)
        if raw and len(planes) == 1:
            return ready(planes[0])
        return ready((planes * forms.digit_weights(bits)).sum(axis=0))

    def np_random_bits(self, sectype: Any, count: int) -> SecureArray:
        """Uniform bits that neither party knows."""
        return wrap(sectype.array, Bits(self.gates.coins.bits((1, count))))

    # Rearranging, which keeps the form

    def _rearranged(self, a: SecureArray, change: Callable[[np.ndarray], np.ndarray]) -> Any:
        """Apply `change`, which leaves axis 0 alone, to shares in a fast form. Otherwise None."""
        form = _form(a)
        if isinstance(form, Bits):
            moved: Bits | Words = Bits(change(form.planes), form.signed)
        elif isinstance(form, Words):
            moved = replace(form, words=change(form.words[None])[0, ...])
        else:
            return None
        return wrap(type(a), moved) if moved.shape else None

    def np_getitem(self, a: SecureArray, key: Any) -> Any:
        def pick(planes: np.ndarray) -> np.ndarray:
            return planes[0][key][None] if len(planes) == 1 else np.stack([p[key] for p in planes])

        picked = self._rearranged(a, pick)
        return super().np_getitem(a, key) if picked is None else picked

    def np_reshape(self, a: SecureArray, shape: Any, order: Any = "C") -> SecureArray:
        sizes = np.atleast_1d(shape).tolist()
        moved = self._rearranged(a, lambda planes: planes.reshape(len(planes), *sizes, order=order))
        return super().np_reshape(a, shape, order) if moved is None else moved

    def np_transpose(self, a: SecureArray, axes: Any = None) -> SecureArray:
        order = (0, *(1 + axis for axis in axes or reversed(range(a.ndim))))
        moved = self._rearranged(a, lambda planes: planes.transpose(order))
        return super().np_transpose(a, axes) if moved is None else moved

    def np_shuffle(self, digits: SecureArray) -> SecureArray:
        """Rows of binary digits, in a uniformly random order that neither party knows."""
        rows = shuffle(self.gates, forms.pack_rows(self._digit_planes(digits)))
        return wrap_digits(type(digits), forms.unpack_rows(rows, digits.shape[1]))

    def _digit_planes(self, digits: SecureArray) -> np.ndarray:
        return self._bits(digits, 1).planes[0].T

    def np_concatenate(self, arrays: Sequence[Any], axis: int = 0) -> SecureArray:
        if not _binary(*arrays):
            return super().np_concatenate(arrays, axis)
        parts = [self._bits(array) for array in arrays]
        width, signed = forms.common_type(parts)
        planes = forms.concatenate([part.resized(width) for part in parts], axis + (axis >= 0))
        return wrap(_array_type(*arrays), Bits(planes, signed))

    def np_to_bits(self, a: SecureArray, l: int | None = None) -> SecureArray:  # noqa: E741
        """The digits of a modulo 2^l, lowest first, on a new last axis."""
        width = l or _sectype(a).bit_length
        digits = np.moveaxis(self._bits(a, width).resized(width), 0, -1)
        return wrap(type(a), Bits(digits[None]))

    def np_add_bit(self, a: SecureArray, bit: SecureArray, width: int) -> SecureArray:
        """a + bit in binary, for `a` in additive shares. Both fit in that signed width."""
        planes = self._summand_planes(a, width)
        return wrap(type(a), forms.sum_as_bits(self.gates, planes, self._bits(bit, 1).planes[0]))

    def np_from_bits(self, digits: SecureArray, signed: bool = False) -> SecureArray:
        planes = np.moveaxis(self._bits(digits, 1).planes[0], -1, 0)
        return wrap(type(digits), Bits(np.ascontiguousarray(planes), signed))

    # Comparison and selection

    def np_sgn(
        self,
        a: SecureArray,
        l: int | None = None,  # noqa: E741
        LT: bool = False,
        EQ: bool = False,
    ) -> SecureArray:
        """a < 0 if LT, a == 0 if EQ, and otherwise the sign. `a` fits in l signed bits."""
        binary = isinstance(_form(a), Bits)
        if LT and not binary:
            return _wrap_bit(a, forms.sign_of_sum(self.gates, self._summand_planes(a, l)))
        if EQ and not binary:
            # x₀ + x₁ is zero exactly when x₀ and −x₁ have the same digits.
            planes = self._summand_planes(a, l)
            return _wrap_bit(
                a, circuits.is_zero(self.gates, _negated(planes) if self.pid else planes)
            )
        bits = self._bits(a, l)
        negative = bits.resized(bits.signed_width)[-1]
        if LT:
            return _wrap_bit(a, negative)
        zero = circuits.is_zero(self.gates, bits.planes)
        if EQ:
            return _wrap_bit(a, zero)
        return wrap(type(a), Bits(np.stack([self.gates.invert(zero), negative]), signed=True))

    def np_less(self, a: Any, b: Any) -> SecureArray:
        if not _binary(a, b):
            return self.np_sgn(a - b, _sectype(a, b).bit_length + 1, LT=True)
        (x, y), signed = self._aligned(a, b)
        if signed:  # flipping the sign bits turns signed order into unsigned
            x, y = (np.concatenate([z[:-1], self.gates.invert(z[-1:])]) for z in (x, y))
        return wrap(_array_type(a, b), Bits(circuits.less(self.gates, x, y)[None]))

    def np_equal(self, a: Any, b: Any) -> SecureArray:
        if not _binary(a, b):
            return self.np_sgn(a - b, EQ=True)
        (x, y), _ = self._aligned(a, b)
        return wrap(_array_type(a, b), Bits(circuits.is_zero(self.gates, x ^ y)[None]))

    def np_absolute(self, a: SecureArray, l: int | None = None) -> SecureArray:  # noqa: E741
        bits = self._bits(a, l)
        if bits.signed:
            bits = Bits(circuits.negate_if(self.gates, bits.planes[-1], bits.planes))
        return wrap(type(a), bits)

    def np_where(self, condition: SecureArray, a: Any, b: Any) -> SecureArray:
        """a where the secret bit is 1, and b where it is 0."""
        first, second = _form(a), _form(b)
        if (
            isinstance(first, Words)
            and isinstance(second, Words)
            and (first.shape, first.width) == (second.shape, second.width)
            and condition.shape == (*first.shape[:-1], 1)
        ):
            bits = self._bits(condition).planes[0]
            return wrap(type(a), forms.choose_rows(self.gates, bits, first, second))
        if not _binary(condition, a, b):
            return condition * (a - b) + b
        (x, y), signed = self._aligned(a, b)
        chosen = self._masked(condition, x ^ y)
        return wrap(type(condition), Bits(chosen ^ broadcast_planes(y, chosen.shape[1:]), signed))

    def np_if_swap(self, condition: SecureArray, a: Any, b: Any) -> list[SecureArray]:
        if not _binary(condition, a, b):
            change = condition * (a - b)
            return [a - change, b + change]
        (x, y), signed = self._aligned(a, b)
        change = self._masked(condition, x ^ y)
        return [
            wrap(type(condition), Bits(change ^ broadcast_planes(z, change.shape[1:]), signed))
            for z in (x, y)
        ]

    def _masked(self, condition: SecureArray, planes: np.ndarray) -> np.ndarray:
        """The planes where the condition is 1. All that one bit governs shares a single OT."""
        bits = self._bits(condition).planes[0]
        shape = np.broadcast_shapes(bits.shape, planes.shape[1:])
        bits = bits.reshape((1,) * (len(shape) - bits.ndim) + bits.shape)
        leading = len(shape)
        while leading and bits.shape[leading - 1] == 1:
            leading -= 1
        bits = np.broadcast_to(bits.reshape(bits.shape[:leading]), shape[:leading]).reshape(-1)
        digits = np.moveaxis(broadcast_planes(planes, shape), 0, -1)
        width = math.prod(digits.shape[leading:])
        rows = self.gates.select(bits, forms.pack_rows(digits.reshape(len(bits), width).T), width)
        return np.moveaxis(forms.unpack_rows(rows, width).T.reshape(digits.shape), -1, 0)

    # Arithmetic

    def np_add(self, a: Any, b: Any) -> SecureArray:
        if isinstance(first := _form(a), Words) and isinstance(second := _form(b), Words):
            width = max(first.width, second.width) + 1
            if width <= (ring_bits := min(first.ring_bits, second.ring_bits)):
                return wrap(type(a), Words(first.words + second.words, width, ring_bits))
        if not _binary(a, b):
            return super().np_add(a, b)
        (x, y), signed = self._aligned(a, b, spare=1)
        return wrap(_array_type(a, b), Bits(circuits.add(self.gates, x, y), signed))

    def np_multiply(self, a: Any, b: Any) -> SecureArray:
        array_type = _array_type(a, b)
        if not is_secure(a) or isinstance(_form(b), Bits) and not isinstance(_form(a), Bits):
            a, b = b, a
        if not is_secure(b):
            return self._from_additive(array_type, self._additive(a) * _integers(b))
        if _binary(a, b):
            product = products.product(self.gates, self._bits(a), self._bits(b), _field(a))
            return self._from_additive(array_type, product)
        shape = np.broadcast_shapes(getattr(a, "shape", ()), getattr(b, "shape", ()))
        factors = np.broadcast_to(self._additive(b), shape)
        if isinstance(form := _form(a), Bits):
            digits = Bits(broadcast_planes(form.planes, shape), form.signed)
            product = forms.weighted_sum(self.gates, digits, factors, _field(a))
        else:
            others = np.broadcast_to(self._additive(a), shape)
            product = forms.field_product(self.gates, others, factors, _field(a))
        return self._from_additive(array_type, product)

    def np_vecdot(self, a: SecureArray, b: Any) -> SecureArray:
        """The inner product of two vectors, as an array of one element."""
        form, other = _whole_words(a), _whole_words(b)
        if form and other and other.width < 64:
            total = products.dot(self.gates, self._bits(a), other, _field(a))
            return self._from_additive(type(a), total)
        if form and not is_secure(b):
            width = form.width + int(np.abs(b).sum()).bit_length()
            if width <= 64:
                total = (form.words * forms.as_words(b)).sum(keepdims=True)
                return wrap(type(a), Words(total, width))
        return self.np_sum(self.np_multiply(a, b), keepdims=True)

    def np_parities(self, many: SecureArray, few: SecureArray) -> SecureArray:
        """The inner product modulo 2 of each row of digits in `many` with each in `few`."""
        rows = (self._digit_planes(digits).T for digits in (many, few))
        return _wrap_bit(many, products.parities(self.gates, *rows))

    def np_signed_sums(self, negated: SecureArray, values: Any, width: int) -> SecureArray:
        """Σ ±values for each row of secret bits, modulo 2^width, which is at most 2^64."""
        if is_secure(values):
            words = products.to_words(self.gates, self._bits(values)).words
        else:
            words = self.gates.constant(forms.as_words(values))
        bits, ring = self._bits(negated).planes[0], WordRing(whole_bytes(width))
        taken = forms.times_bits(self.gates, bits, np.broadcast_to(words, bits.shape), ring)
        sums = (words - taken - taken).sum(axis=-1)
        return wrap(type(negated), Words(sums, width, 8 * ring.pad_bytes))


def _require_party(party: object) -> None:
    """MPyC also takes lists here. Taken for another party's number, one would open a secret."""
    if not isinstance(party, int) or party not in (0, 1):
        raise UnsupportedOperation(f"senders and receivers are 0, 1 or None here, not {party!r}")


def _form(value: Any) -> Bits | Words | None:
    share = share_of(value) if is_secure(value) else None
    return share if isinstance(share, Bits | Words) else None


def _whole_words(value: Any) -> Words | None:
    """Shares that are right in all 64 bits, so that sums of them can grow."""
    form = _form(value)
    return form if isinstance(form, Words) and form.ring_bits == 64 else None


def _binary(*operands: Any) -> bool:
    """Whether every secret operand is already in binary."""
    return all(isinstance(_form(each), Bits) for each in operands if is_secure(each))


def _array_type(*operands: Any) -> Any:
    return _sectype(*operands).array


def _sectype(*operands: Any) -> Any:
    secure = next(each for each in operands if is_secure(each))
    return getattr(secure, "sectype", type(secure))


def _field(a: SecureArray) -> PrimeField:
    return PrimeField(_sectype(a).field.modulus)


def _integers(public: Any) -> np.ndarray:
    numbers = np.asarray(public)
    if numbers.dtype.kind not in "biuO":
        raise TypeError(f"secure integers do not combine with {numbers.dtype}")
    return numbers if numbers.dtype != np.uint64 else numbers.astype(object)


def wrap(array_type: Any, form: Bits | Words) -> SecureArray:
    return with_share(array_type, form, form.shape)


def wrap_digits(array_type: Any, planes: np.ndarray) -> SecureArray:
    """A row of binary digits for each number that has these planes."""
    return wrap(array_type, Bits(planes.T[None]))


def _wrap_bit(like: SecureArray, bit: np.ndarray) -> SecureArray:
    return wrap(type(like), Bits(bit[None]))


def _negated(planes: np.ndarray) -> np.ndarray:
    """Plain negation: every digit above the lowest 1 flips."""
    negated = planes.copy()
    negated[1:] ^= np.bitwise_or.accumulate(planes[:-1])
    return negated
