"""Single machine operations that Numba has no spelling for. LLVM lowers them on any processor."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastfunc.runtime.numba_private import check_bounds

LANES = 32
_BIT, _BYTE, _INT, _WORD, _WIDE = map(ir.IntType, (1, 8, 32, 64, 128))
_BYTES = ir.VectorType(_BYTE, LANES)


def _address(context: Any, builder: Any, kinds: Any, values: Any, kind: Any, length: int) -> Any:
    """For arguments (array, index): a pointer to `length` elements from there, as one `kind`."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = context.cast(builder, values[1], kinds[1], types.intp)
    if length:
        check_bounds(context, builder, builder.add(index, index.type(length - 1)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def _compare(test: str, lanes: int, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """For arguments (array, index, scalar): a bit for each of `lanes` elements from there."""
    array, _, scalar = signature.args
    vector = ir.VectorType(context.get_data_type(array.dtype), lanes)
    address = _address(context, builder, signature.args, values, vector, lanes)
    elements = builder.load(address, align=1)
    one = context.cast(builder, values[2], scalar, array.dtype)
    first = builder.insert_element(vector(ir.Undefined), one, _INT(0))
    everywhere = builder.shuffle_vector(first, first, ir.VectorType(_INT, lanes)(None))
    bits = builder.bitcast(builder.icmp_unsigned(test, elements, everywhere), ir.IntType(lanes))
    return builder.zext(bits, _WORD)


@intrinsic
def load_word(typing_context: Any, data: Any, position: Any) -> Any:
    """Bytes position to position + 7 as one uint64, aligned or not."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values, _WORD, 8), align=1)

    return types.uint64(data, position), generate


@intrinsic
def bits_above(typing_context: Any, array: Any, position: Any, limit: Any) -> Any:
    """A uint64 whose bit i says whether array[position + i] > limit, for elements not below 0."""
    return types.uint64(array, position, limit), partial(_compare, ">", 64)


@intrinsic
def matches(typing_context: Any, data: Any, at: Any, byte: Any) -> Any:
    """Bit k tells whether data[at + k] is `byte`, for `LANES` bytes."""
    return types.int64(data, types.intp, types.uint8), partial(_compare, "==", LANES)


@intrinsic
def differences(typing_context: Any, left: Any, at: Any, right: Any, to: Any) -> Any:
    """A uint64 whose bit k tells whether the bytes left[at + k] and right[to + k] differ."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(_BYTE, 64)
        sides = (
            _address(context, builder, signature.args[i:], values[i:], vector, 64) for i in (0, 2)
        )
        unequal = builder.icmp_unsigned("!=", *(builder.load(side, align=1) for side in sides))
        return builder.bitcast(unequal, _WORD)

    return types.uint64(left, types.intp, right, types.intp), generate


@intrinsic
def at_least(typing_context: Any, data: Any, at: Any, byte: Any) -> Any:
    """Bit k tells whether data[at + k] is `byte` or more, for `LANES` bytes."""
    return types.int64(data, types.intp, types.uint8), partial(_compare, ">=", LANES)


@intrinsic
def copy_lanes(typing_context: Any, source: Any, at: Any, target: Any, to: Any) -> Any:
    """Copy `LANES` bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        origin = _address(context, builder, signature.args, values, _BYTES, LANES)
        place = _address(context, builder, signature.args[2:], values[2:], _BYTES, LANES)
        builder.store(builder.load(origin, align=1), place, align=1)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp), generate


@intrinsic
def bits_set(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(*values)


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, _, values: builder.cttz(*values, _BIT(0))


@intrinsic
def leading_zeros(typing_context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, _, values: builder.ctlz(*values, _BIT(0))


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading an element into the cache. An index out of bounds is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values, _BYTE, 0)
        name = "llvm.prefetch.p0"
        kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _INT, _INT, _INT])
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        builder.call(function, [address, *map(_INT, (0, 3, 1))])  # read, all cache levels, data
        return context.get_dummy_value()

    return types.void(array, index), generate


@intrinsic
def folded_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The two halves of a 128-bit product, XORed: every bit depends on every input bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.mul(*(builder.zext(argument, _WIDE) for argument in values))
        high = builder.trunc(builder.lshr(product, _WIDE(64)), _WORD)
        return builder.xor(high, builder.trunc(product, _WORD))

    return types.uint64(types.uint64, types.uint64), generate
