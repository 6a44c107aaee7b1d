"""The operations of `runtime/machine.py` in LLVM's instructions, which suit any processor."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fastfunc.runtime import machine

_BIT, _BYTE, _INT, _WORD, _WIDE = map(ir.IntType, (1, 8, 32, 64, 128))
_BYTES = ir.VectorType(_BYTE, machine.LANES)


class _Call:
    """A call in the making: Numba's context and builder, and each argument's type and value."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = signature.args, values

    def number(self, place: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[place], self.kinds[place], kind)

    def address(self, place: int, pointee: Any, length: int) -> Any:
        """For the arguments (array, index) at `place`: a pointer to `length` elements there."""
        context, builder = self.context, self.builder
        array = context.make_array(self.kinds[place])(context, builder, self.values[place])
        index = self.number(place + 1, types.intp)
        if length and numba.config.BOUNDSCHECK:
            for end in (index, builder.add(index, _WORD(length - 1))):
                with builder.if_then(builder.icmp_unsigned(">=", end, array.nitems), likely=False):
                    context.call_conv.return_user_exc(builder, IndexError, ())
        return builder.bitcast(builder.gep(array.data, [index]), pointee.as_pointer())

    def load(self, place: int, pointee: Any, length: int) -> Any:
        return self.builder.load(self.address(place, pointee, length), align=1)


def _compare(test: str, lanes: int, call: _Call) -> Any:
    """For the arguments (array, index, number): a bit for each of `lanes` elements from there."""
    builder, element = call.builder, call.kinds[0].dtype
    vector = ir.VectorType(call.context.get_data_type(element), lanes)
    elements = call.load(0, vector, lanes)
    first = builder.insert_element(vector(ir.Undefined), call.number(2, element), _INT(0))
    everywhere = builder.shuffle_vector(first, first, ir.VectorType(_INT, lanes)(None))
    bits = builder.bitcast(builder.icmp_unsigned(test, elements, everywhere), ir.IntType(lanes))
    return builder.zext(bits, _WORD)


def _differences(call: _Call) -> Any:
    sides = (call.load(place, ir.VectorType(_BYTE, 64), 64) for place in (0, 2))
    return call.builder.bitcast(call.builder.icmp_unsigned("!=", *sides), _WORD)


def _copy_lanes(call: _Call) -> None:
    lanes = call.load(0, _BYTES, machine.LANES)
    call.builder.store(lanes, call.address(2, _BYTES, machine.LANES), align=1)


def _prefetch(call: _Call) -> None:
    name, module = "llvm.prefetch.p0", call.builder.module
    kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _INT, _INT, _INT])
    function = module.globals.get(name) or ir.Function(module, kind, name)
    # For reading, into every level of the cache, as data.
    call.builder.call(function, [call.address(0, _BYTE, 0), *map(_INT, (0, 3, 1))])


def _clear(call: _Call) -> None:
    array = call.context.make_array(call.kinds[0])(call.context, call.builder, call.values[0])
    start = call.builder.bitcast(array.data, _BYTE.as_pointer())
    memset = call.builder.module.declare_intrinsic("llvm.memset", [start.type, _WORD])
    size = call.builder.mul(array.nitems, array.itemsize)
    call.builder.call(memset, [start, _BYTE(0), size, _BIT(0)])


def _folded_product(call: _Call) -> Any:
    builder = call.builder
    product = builder.mul(*(builder.zext(call.number(i, types.uint64), _WIDE) for i in (0, 1)))
    high = builder.trunc(builder.lshr(product, _WIDE(64)), _WORD)
    return builder.xor(high, builder.trunc(product, _WORD))


def _define(operation: Callable[..., Any], result: Any, generate: Callable[[_Call], Any]) -> None:
    """A `result` of None stands for the type of the first argument."""

    @type_callable(operation)
    def result_type(context: Any) -> Any:
        def typer(first: Any, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
            return result or types.unliteral(first)

        return typer

    @lower_builtin(operation, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = generate(_Call(context, builder, signature, values))
        return context.get_dummy_value() if value is None else value


def define_operations() -> None:
    _define(machine.load_word, types.uint64, lambda call: call.load(0, _WORD, 8))
    _define(machine.bits_above, types.uint64, partial(_compare, ">", 64))
    _define(machine.matches, types.int64, partial(_compare, "==", machine.LANES))
    _define(machine.at_least, types.int64, partial(_compare, ">=", machine.LANES))
    _define(machine.differences, types.uint64, _differences)
    _define(machine.copy_lanes, types.void, _copy_lanes)
    _define(machine.bits_set, types.int64, lambda c: c.builder.ctpop(c.number(0, types.int64)))
    _define(machine.trailing_zeros, None, lambda c: c.builder.cttz(c.values[0], _BIT(0)))
    _define(machine.leading_zeros, None, lambda c: c.builder.ctlz(c.values[0], _BIT(0)))
    _define(machine.clear, types.void, _clear)
    _define(machine.prefetch, types.void, _prefetch)
    _define(machine.folded_product, types.uint64, _folded_product)
