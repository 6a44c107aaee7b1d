"""Single machine operations that Numba has no spelling for. LLVM lowers them on any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD, _WIDE, _INT = ir.IntType(64), ir.IntType(128), ir.IntType(32)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """For arguments (array, index): the element's address, the index and the array's length."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(array.data, [index]), index, array.nitems


@intrinsic
def load_word(typing_context: Any, data: Any, position: Any) -> Any:
    """Bytes position to position + 7 as one uint64, aligned or not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, index, length = _address(context, builder, signature, arguments)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, builder.add(index, index.type(7)), length)
        return builder.load(builder.bitcast(address, _WORD.as_pointer()), align=1)

    return types.uint64(data, position), generate


@intrinsic
def bits_above(typing_context: Any, array: Any, position: Any, limit: Any) -> Any:
    """A uint64 whose bit i says whether array[position + i] > limit, for elements not below 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, index, length = _address(context, builder, signature, arguments)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, builder.add(index, index.type(63)), length)
        vector = ir.VectorType(context.get_data_type(array.dtype), 64)
        elements = builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
        scalar = context.cast(builder, arguments[2], limit, array.dtype)
        first = builder.insert_element(vector(ir.Undefined), scalar, _INT(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(_INT, 64)(None))
        return builder.bitcast(builder.icmp_unsigned(">", elements, limits), _WORD)

    return types.uint64(array, position, limit), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading an element into the cache. An index out of bounds is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)[0]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every cache level, as data.
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(_INT, (0, 3, 1))])
        return context.get_dummy_value()

    return types.void(array, index), generate


@intrinsic
def folded_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The two halves of a 128-bit product, XORed: every bit depends on every input bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.mul(*(builder.zext(argument, _WIDE) for argument in arguments))
        high = builder.trunc(builder.lshr(product, _WIDE(64)), _WORD)
        return builder.xor(high, builder.trunc(product, _WORD))

    return types.uint64(types.uint64, types.uint64), generate
