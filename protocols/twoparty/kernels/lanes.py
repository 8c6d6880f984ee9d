"""Vectors of 64-bit words inside a loop, which numba does not form from short rows by itself.

An offset counts an array's elements as if it were flat, and need not be aligned. numba does not
notice a change to this file: delete the cached loops after one.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Any = numba.extending.intrinsic  # its stub does not drop the first parameter


class _Lanes(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"Lanes({words})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.words))


def _vector(words: int) -> Any:
    return ir.VectorType(ir.IntType(64), words)


def _address(context: Any, builder: Any, signature: Any, values: Any, words: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _vector(words).as_pointer())


def _loader(words: int) -> Any:
    @intrinsic
    def load(_typing: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature, values, words), align=1)

        return _Lanes(words)(array, types.int64), generate

    return load


load_block, load_two_blocks, load_four_blocks = _loader(2), _loader(4), _loader(8)


@intrinsic
def load_where(_typing: Any, array: Any, offset: Any, bits: Any) -> Any:
    """Eight words, each where its one of the lowest eight bits is set, and zeros elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.load(_address(context, builder, signature, values, 8), align=1)
        octet = builder.trunc(values[2], ir.IntType(8))
        chosen = builder.bitcast(octet, ir.VectorType(ir.IntType(1), 8))
        return builder.select(chosen, words, ir.Constant(_vector(8), None))

    return _Lanes(8)(array, types.int64, types.uint64), generate


@intrinsic
def xor_of(_typing: Any, lanes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [_vector(lanes.words)])
        name = f"llvm.vector.reduce.xor.v{lanes.words}i64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return types.uint64(lanes), generate


@intrinsic
def trailing_zeros(_typing: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.uint64(types.uint64), generate


@intrinsic
def store(_typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, lanes.words)
        builder.store(values[2], address, align=1)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def store_first_bytes(_typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """One byte for each block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = _shuffle(builder, values[2], values[2], list(range(0, lanes.words, 2)))
        octets = builder.trunc(words, ir.VectorType(ir.IntType(8), lanes.words // 2))
        address = _address(context, builder, signature, values, 1)
        builder.store(octets, builder.bitcast(address, octets.type.as_pointer()), align=1)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def prefetch(_typing: Any, array: Any, offset: Any) -> Any:
    """Start bringing an element into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, number = _address(context, builder, signature, values, 1), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])  # read, keep, data

    return types.void(array, types.int64), generate


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, picks)


@intrinsic
def join(_typing: Any, first: Any, second: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(2 * first.words)))

    return _Lanes(2 * first.words)(first, second), generate


@intrinsic
def blocks_before(_typing: Any, earlier: Any, lanes: Any) -> Any:
    """The block before each of these, of which the first is the last of the `earlier` ones."""
    order = list(range(lanes.words - 2, 2 * lanes.words - 2))

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], order)

    return lanes(lanes, lanes), generate


@intrinsic
def splat(_typing: Any, word: Any) -> Any:
    """Eight copies of a word."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        one = builder.insert_element(ir.Constant(_vector(8), None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, one, one, [0] * 8)

    return _Lanes(8)(types.int64), generate


@intrinsic
def sigma(_typing: Any, lanes: Any) -> Any:
    """(a, b) becomes (a ⊕ b, a) in each block."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        words, zero = range(lanes.words), ir.Constant(_vector(lanes.words), None)
        swapped = _shuffle(builder, values[0], zero, [word ^ 1 for word in words])
        firsts = _shuffle(
            builder, values[0], zero, [word + word % 2 * len(words) for word in words]
        )
        return builder.xor(swapped, firsts)

    return lanes(lanes), generate


@intrinsic
def doubled(_typing: Any, lanes: Any, carries: Any) -> Any:
    """Each word shifted up, plus its one of `carries` if its block's other word had its top bit."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        one, top = (ir.Constant(_vector(lanes.words), [n] * lanes.words) for n in (1, 63))
        swapped = _shuffle(builder, values[0], values[0], [x ^ 1 for x in range(lanes.words)])
        carried = builder.and_(builder.ashr(swapped, top), values[1])
        return builder.xor(builder.shl(values[0], one), carried)

    return lanes(lanes, lanes), generate


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def typing(_context: Any) -> Any:
        return lambda first, second: (
            first if isinstance(first, _Lanes) and first == second else None
        )

    @lower_builtin(symbol, _Lanes, _Lanes)
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)


_define(operator.xor, "xor")
_define(operator.ixor, "xor")
_define(operator.and_, "and_")
_define(operator.add, "add")
