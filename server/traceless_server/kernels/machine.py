"""The word RAM's operations, each as plain Python and as the instruction that it compiles to.

Kernels compute in signed 64-bit integers and reach memory only through these functions. Compiled,
they check nothing. With `NUMBA_DISABLE_JIT=1` the Python bodies run, and a bad index or a value
that does not fit raises.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def _check(array: Array, index: int, length: int = 1) -> None:
    if not 0 <= index <= len(array) - length:
        raise IndexError(f"index {index} is outside an array of {len(array)}")


def get(array: Array, index: int) -> int:
    """Read `array[index]`."""
    _check(array, index)
    return int(array[index])


def put(array: Array, index: int, value: int) -> None:
    """Write `array[index]`."""
    _check(array, index)
    array[index] = int(value)


def get_unaligned(octets: Array, offset: int) -> int:
    """Read eight bytes of a byte array as a little-endian signed integer."""
    _check(octets, offset, 8)
    return int.from_bytes(octets[offset : offset + 8].tobytes(), "little", signed=True)


def put_unaligned(octets: Array, offset: int, value: int) -> None:
    """Write the low 64 bits of `value` to eight bytes of a byte array."""
    _check(octets, offset, 8)
    octets[offset : offset + 8] = list((value % 2**64).to_bytes(8, "little"))


def prefetch(array: Array, index: int) -> None:
    """Hint that `array[index]` is needed soon. Any index is allowed."""


def word_bits(array: Array) -> int:
    """Return the width of the array's items: a constant once compiled."""
    return 8 * array.itemsize


def bit(position: int) -> int:
    """Return the signed 64-bit word that has only bit `position % 64` set."""
    position &= 63
    return -(2**63) if position == 63 else 1 << position


def lowest_bit(word: int) -> int:
    """Return the position of the lowest set bit of a word that is not 0."""
    return (word & -word).bit_length() - 1


def without_lowest_bit(word: int) -> int:
    """Clear the lowest set bit of a signed 64-bit word."""
    return word & ~bit(lowest_bit(word))


def random_word(key: int, counter: int) -> int:
    """Return 63 bits that look random: that step of the SplitMix64 generator with this seed."""
    word = (key + counter * _GOLDEN) % 2**64
    word = (word ^ word >> 30) * _MIXERS[0] % 2**64
    word = (word ^ word >> 27) * _MIXERS[1] % 2**64
    return (word ^ word >> 31) >> 1


_GOLDEN, _MIXERS = 0x9E3779B97F4A7C15, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _address(context: Any, builder: Any, signature: Any, args: Any, item: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), item.as_pointer())


def _load(typing: Any, octets: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _I64), align=1)

    return types.int64(octets, types.int64), generate


def _store(typing: Any, octets: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, _I64), align=1)
        return context.get_dummy_value()

    return types.none(octets, types.int64, types.int64), generate


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.FunctionType(ir.VoidType(), [_I8.as_pointer(), _I32, _I32, _I32])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        read, every_level, data = _I32(0), _I32(3), _I32(1)
        address = _address(context, builder, signature, args, _I8)
        builder.call(hint, [address, read, every_level, data])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def _trailing_zeros(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


_LOAD, _STORE, _PREFETCH, _CTZ = map(intrinsic, (_load, _store, _prefetch, _trailing_zeros))


def _put(array: Array, index: int, value: int) -> None:
    array[np.uint64(index)] = value


def _random_word(key: int, counter: int) -> Any:
    word = np.uint64(key) + np.uint64(counter) * np.uint64(_GOLDEN)
    word = (word ^ word >> np.uint64(30)) * np.uint64(_MIXERS[0])
    word = (word ^ word >> np.uint64(27)) * np.uint64(_MIXERS[1])
    return np.int64((word ^ word >> np.uint64(31)) >> np.uint64(1))


def _compile_as(function: Callable[..., Any], choose: Callable[..., Any]) -> None:
    overload(function, strict=False, jit_options={"forceinline": True, "_nrt": False})(choose)


def _constant_width(array: Any) -> Any:
    width = array.dtype.bitwidth
    return lambda array: width


# An unsigned index spares numba its test for wrap-around.
_compile_as(get, lambda *_: lambda array, index: np.int64(array[np.uint64(index)]))
_compile_as(put, lambda *_: _put)
_compile_as(get_unaligned, lambda *_: lambda octets, offset: _LOAD(octets, offset))
_compile_as(put_unaligned, lambda *_: lambda octets, offset, value: _STORE(octets, offset, value))
_compile_as(prefetch, lambda *_: lambda array, index: _PREFETCH(array, index))
_compile_as(word_bits, _constant_width)
_compile_as(bit, lambda *_: lambda position: 1 << (position & 63))
_compile_as(lowest_bit, lambda *_: lambda word: _CTZ(word))
_compile_as(without_lowest_bit, lambda *_: lambda word: word & (word - 1))
_compile_as(random_word, lambda *_: _random_word)
