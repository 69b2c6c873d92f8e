"""What each operation of `machine` compiles to.

They are written as LLVM instructions, and not as small compiled functions: numba would run its
whole pipeline for each of those, and emit a call and a test for errors at each use.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from traceless_server.kernels import machine

F = TypeVar("F", bound=Callable[..., Any])

_I1, _I8, _I32, _I64 = map(ir.IntType, (1, 8, 32, 64))
_ARRAY, _NUMBER = types.Array, types.Type


class _Memory:
    """An array as an operand."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._array = context, builder, kind, context.make_array(kind)(context, builder, value)
        self._builder, self.item = builder, context.get_data_type(kind.dtype)
        self.is_signed = getattr(kind.dtype, "signed", False)

    def at(self, index: Any, item: Any = None) -> Any:
        address = cgutils.get_item_pointer(*self._array, [index])
        return self._builder.bitcast(address, (item or self.item).as_pointer())


def _compiles(operation: Any, result: Any, *operands: Any) -> Callable[[F], F]:
    """Register `emit(builder, *operands)`, which gets each number as a 64-bit integer."""

    def typer(*kinds: Any) -> Any:
        writes = result is types.none and operation is not machine.prefetch
        return None if writes and not kinds[0].mutable else result

    def register(emit: F) -> F:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            ready = [
                _Memory(context, builder, kind, value)
                if form is _ARRAY
                else context.cast(builder, value, kind, types.int64)
                for form, kind, value in zip(operands, signature.args, values, strict=True)
            ]
            return emit(builder, *ready) or context.get_dummy_value()

        typer.pysig = inspect.signature(operation)
        type_callable(operation)(lambda _: typer)
        lower_builtin(operation, *operands)(lower)
        return emit

    return register


@_compiles(machine.get, types.int64, _ARRAY, _NUMBER)
def _get(builder: Any, array: _Memory, index: Any) -> Any:
    return (builder.sext if array.is_signed else builder.zext)(builder.load(array.at(index)), _I64)


@_compiles(machine.put, types.none, _ARRAY, _NUMBER, _NUMBER)
def _put(builder: Any, array: _Memory, index: Any, value: Any) -> None:
    builder.store(builder.trunc(value, array.item), array.at(index))


@_compiles(machine.get_unaligned, types.int64, _ARRAY, _NUMBER)
def _get_unaligned(builder: Any, octets: _Memory, offset: Any) -> Any:
    return builder.load(octets.at(offset, _I64), align=1)


@_compiles(machine.put_unaligned, types.none, _ARRAY, _NUMBER, _NUMBER)
def _put_unaligned(builder: Any, octets: _Memory, offset: Any, value: Any) -> None:
    builder.store(value, octets.at(offset, _I64), align=1)


@_compiles(machine.prefetch, types.none, _ARRAY, _NUMBER)
def _prefetch(builder: Any, array: _Memory, index: Any) -> None:
    shape = ir.FunctionType(ir.VoidType(), [_I8.as_pointer(), _I32, _I32, _I32])
    hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    read, every_level, data = _I32(0), _I32(3), _I32(1)
    builder.call(hint, [array.at(index, _I8), read, every_level, data])


@_compiles(machine.word_bits, types.int64, _ARRAY)
def _word_bits(builder: Any, array: _Memory) -> Any:
    return _I64(array.item.width)


@_compiles(machine.bit, types.int64, _NUMBER)
def _bit(builder: Any, position: Any) -> Any:
    return builder.shl(_I64(1), builder.and_(position, _I64(63)))


@_compiles(machine.lowest_bit, types.int64, _NUMBER)
def _lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _I1(1))


@_compiles(machine.without_lowest_bit, types.int64, _NUMBER)
def _without_lowest_bit(builder: Any, word: Any) -> Any:
    return builder.and_(word, builder.sub(word, _I64(1)))


@_compiles(machine.random_word, types.int64, _NUMBER, _NUMBER)
def _random_word(builder: Any, key: Any, counter: Any) -> Any:
    def folded(word: Any, shift: int) -> Any:
        return builder.xor(word, builder.lshr(word, _I64(shift)))

    word = builder.add(key, builder.mul(counter, _I64(machine.GOLDEN)))
    word = builder.mul(folded(word, 30), _I64(machine.MIXERS[0]))
    word = builder.mul(folded(word, 27), _I64(machine.MIXERS[1]))
    return builder.lshr(folded(word, 31), _I64(1))
