"""What each operation of `machine` compiles to.

They are written as LLVM instructions, and not as small compiled functions: numba would run its
whole pipeline for each of those, and emit a call and a test for errors at each use.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from traceless_server.kernels import machine, numba_internals

F = TypeVar("F", bound=Callable[..., Any])

_I1, _I8, _I32, _I64 = map(ir.IntType, (1, 8, 32, 64))
_SOURCE, _TARGET, _NUMBER = range(3)
"""An operand is an array that is read, one that is written, or a number."""


class _Memory:
    """An array as an operand."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._array = context, builder, kind, value
        self._builder, self.item = builder, context.get_data_type(kind.dtype)
        self.is_signed = getattr(kind.dtype, "signed", False)

    def at(self, index: Any, item: Any = None) -> Any:
        address = numba_internals.item_address(*self._array, index)
        return self._builder.bitcast(address, (item or self.item).as_pointer())

    def at_byte(self, offset: Any, item: Any) -> Any:
        address = self._builder.gep(self.at(_I64(0), _I8), [offset])
        return self._builder.bitcast(address, item.as_pointer())


def _compiles(operation: Any, result: Any, *operands: int) -> Callable[[F], F]:
    """Register `emit(builder, *operands)`, which gets each number as a 64-bit integer."""

    def typer(*kinds: Any) -> Any:
        is_read_only = any(
            form == _TARGET and not k.mutable for form, k in zip(operands, kinds, strict=True)
        )
        return None if is_read_only else result

    def register(emit: F) -> F:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            ready = [
                context.cast(builder, value, kind, types.int64)
                if form == _NUMBER
                else _Memory(context, builder, kind, value)
                for form, kind, value in zip(operands, signature.args, values, strict=True)
            ]
            return emit(builder, *ready) or context.get_dummy_value()

        numba_internals.declare_parameters(typer, like=operation)
        type_callable(operation)(lambda _: typer)
        lower_builtin(operation, types.VarArg(types.Any))(lower)
        return emit

    return register


def _call(builder: Any, intrinsic: str, result: Any, *operands: Any) -> Any:
    shape = ir.FunctionType(result, [operand.type for operand in operands])
    module = builder.module
    function = module.globals.get(intrinsic) or ir.Function(module, shape, intrinsic)
    return builder.call(function, operands)


@_compiles(machine.get, types.int64, _SOURCE, _NUMBER)
def _get(builder: Any, array: _Memory, index: Any) -> Any:
    return (builder.sext if array.is_signed else builder.zext)(builder.load(array.at(index)), _I64)


@_compiles(machine.put, types.none, _TARGET, _NUMBER, _NUMBER)
def _put(builder: Any, array: _Memory, index: Any, value: Any) -> None:
    builder.store(builder.trunc(value, array.item), array.at(index))


@_compiles(machine.get_unaligned, types.int64, _SOURCE, _NUMBER)
def _get_unaligned(builder: Any, array: _Memory, offset: Any) -> Any:
    return builder.load(array.at_byte(offset, _I64), align=1)


@_compiles(machine.put_unaligned, types.none, _TARGET, _NUMBER, _NUMBER)
def _put_unaligned(builder: Any, array: _Memory, offset: Any, value: Any) -> None:
    builder.store(value, array.at_byte(offset, _I64), align=1)


@_compiles(machine.put_unaligned_item, types.none, _TARGET, _NUMBER, _NUMBER)
def _put_unaligned_item(builder: Any, array: _Memory, offset: Any, value: Any) -> None:
    builder.store(builder.trunc(value, array.item), array.at_byte(offset, array.item), align=1)


@_compiles(machine.copy_lanes, types.none, _SOURCE, _NUMBER, _TARGET, _NUMBER)
def _copy_lanes(builder: Any, source: _Memory, first: Any, target: _Memory, place: Any) -> None:
    vector = ir.VectorType(target.item, machine.LANES)
    builder.store(
        builder.load(source.at(first, vector), align=1), target.at(place, vector), align=1
    )


@_compiles(machine.fill_lanes, types.none, _TARGET, _NUMBER, _NUMBER)
def _fill_lanes(builder: Any, target: _Memory, place: Any, value: Any) -> None:
    vector, zeros = ir.VectorType(target.item, machine.LANES), ir.VectorType(_I32, machine.LANES)
    first = builder.insert_element(vector(None), builder.trunc(value, target.item), _I32(0))
    builder.store(
        builder.shuffle_vector(first, first, zeros(None)), target.at(place, vector), align=1
    )


def _shuffle(builder: Any, vector: Any, lanes: list[int], filler: int = 0) -> Any:
    """Take these lanes of a vector of GROUP. The lane beyond its last holds the filler."""
    mask = ir.VectorType(_I32, machine.GROUP)(lanes)
    return builder.shuffle_vector(vector, vector.type([filler] * machine.GROUP), mask)


def _spread(builder: Any, number: Any, item: Any = _I32) -> Any:
    vector = ir.VectorType(item, machine.GROUP)
    first = builder.insert_element(vector(None), builder.trunc(number, item), _I32(0))
    return _shuffle(builder, first, [0] * machine.GROUP)


def _unpack(builder: Any, octets: _Memory, first: Any, width: Any) -> Any:
    """Return a vector whose lanes start with the numbers that lie from a bit on."""
    vector, lanes = ir.VectorType(_I32, machine.GROUP), list(range(machine.GROUP))
    at, skipped = builder.lshr(first, _I64(3)), builder.and_(first, _I64(7))
    if "+avx2" in numba_internals.processor()[2].split(","):
        bits = builder.mul(_spread(builder, width), vector(lanes))
        bits = builder.add(bits, _spread(builder, skipped))
        which, halves = builder.lshr(bits, vector([5] * len(lanes))), []
        for offset in (4, 0):
            words = builder.load(octets.at_byte(builder.add(at, _I64(offset)), vector), align=1)
            halves.append(_call(builder, "llvm.x86.avx2.permd", vector, words, which))
        return _call(builder, "llvm.fshr.v8i32", vector, *halves, bits)
    numbers = vector(None)
    for lane in lanes:
        bits = builder.add(skipped, builder.mul(width, _I64(lane)))
        word = _get_unaligned(builder, octets, builder.add(at, builder.lshr(bits, _I64(3))))
        word = builder.lshr(word, builder.and_(bits, _I64(7)))
        numbers = builder.insert_element(numbers, builder.trunc(word, _I32), _I32(lane))
    return numbers


_PREFIX_SUM = [8, 0, 1, 2, 8, 4, 5, 6], [8, 8, 0, 1, 8, 8, 4, 5], [8, 8, 8, 8, 3, 3, 3, 3]
"""The lane that each adds in each step, with 8 for none. Only the last crosses the halves."""


@_compiles(machine.sum_gaps, types.int64, _SOURCE, *[_NUMBER] * 4, _TARGET, _NUMBER)
def _sum_gaps(
    builder: Any,
    octets: _Memory,
    first: Any,
    width: Any,
    count: Any,
    total: Any,
    target: _Memory,
    place: Any,
) -> Any:
    vector, stored = (ir.VectorType(item, machine.GROUP) for item in (_I32, target.item))
    mask = _spread(builder, builder.sub(_bit(builder, width), _I64(1)))
    sums = builder.and_(_unpack(builder, octets, first, width), mask)
    sums = builder.add(sums, vector([1] * machine.GROUP))
    for lanes in _PREFIX_SUM:
        sums = builder.add(sums, _shuffle(builder, sums, lanes))
    totals = builder.add(sums, _spread(builder, total))
    builder.store(builder.zext(totals, stored), target.at(place, stored), align=1)
    last = builder.extract_element(sums, builder.sub(count, _I64(1)))
    return builder.zext(builder.add(builder.trunc(total, _I32), last), _I64)


@_compiles(machine.cheapest_groups, types.none, _SOURCE, _NUMBER, _NUMBER, _TARGET)
def _cheapest_groups(
    builder: Any, widths: _Memory, count: Any, charge: Any, plans: _Memory
) -> None:
    """Go back from the end. The lanes hold the best plans so far for the GROUP numbers before."""
    vector, never = ir.VectorType(plans.item, 8), 0xFFFF
    sizes, lowest = range(8, 0, -1), vector([~7 & never] * 8)
    fixed = builder.add(
        _spread(builder, builder.shl(charge, _I64(3)), plans.item), vector([*range(8)])
    )
    _put(builder, plans, count, _I64(0))
    before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    end, best, cost = builder.phi(_I64), builder.phi(vector), builder.phi(vector)
    widest = builder.load(widths.at(end, vector), align=1)
    for step in (1, 2, 4):
        later = _shuffle(builder, widest, [min(lane + step, 8) for lane in range(8)])
        widest = _call(builder, "llvm.umax.v8i16", vector, widest, later)
    groups = builder.add(builder.mul(widest, vector([8 * size for size in sizes])), fixed)
    found = _call(builder, "llvm.umin.v8i16", vector, best, builder.add(groups, cost))
    start = builder.sub(end, _I64(1))
    builder.store(builder.extract_element(found, _I32(7)), plans.at(start))
    for phi, first, following in (
        (end, count, start),
        (best, vector([never] * 8), _shuffle(builder, found, [8, *range(7)], never)),
        (cost, vector(None), builder.and_(_shuffle(builder, found, [7] * 8), lowest)),
    ):
        phi.add_incoming(first, before)
        phi.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed(">", start, _I64(0)), loop, after)
    builder.position_at_end(after)


@_compiles(machine.prefetch, types.none, _SOURCE, _NUMBER)
def _prefetch(builder: Any, array: _Memory, index: Any) -> None:
    read, every_level, data = _I32(0), _I32(3), _I32(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), array.at(index, _I8), read, every_level, data)


@_compiles(machine.short_loop, types.none)
def _short_loop(builder: Any) -> None:
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=["convergent"])


@_compiles(machine.rarely, types.boolean, _NUMBER)
def _rarely(builder: Any, condition: Any) -> Any:
    return _call(builder, "llvm.expect.i1", _I1, builder.trunc(condition, _I1), _I1(0))


def has_fast_gathers() -> bool:
    """Tell whether the processor compiled for is an AMD Zen with AVX-512.

    There gathers measure faster than single loads. On many of Intel's, microcode slows them down.
    """
    _, name, features = numba_internals.processor()
    return bool(name.startswith("znver")) and "+avx512f" in features.split(",")


@_compiles(machine.keep_outside, types.int64, _SOURCE, _TARGET, _TARGET, _NUMBER, _NUMBER)
def _keep_outside(
    builder: Any, cells: _Memory, keys: _Memory, values: _Memory, first: Any, place: Any
) -> Any:
    if keys.item == values.item == _I32 and has_fast_gathers():
        return _keep_outside_at_once(builder, cells, keys, values, first, place)
    for lane in range(machine.LANES):
        index = builder.add(first, _I64(lane))
        key = _get(builder, keys, index)
        _put(builder, keys, place, key)
        _put(builder, values, place, _get(builder, values, index))
        found = builder.and_(_get(builder, cells, builder.lshr(key, _I64(6))), _bit(builder, key))
        place = builder.add(place, builder.zext(builder.icmp_signed("==", found, _I64(0)), _I64))
    return place


def _keep_outside_at_once(
    builder: Any, cells: _Memory, keys: _Memory, values: _Memory, first: Any, place: Any
) -> Any:
    """Gather the half of a cell that each key is in, and compress the lanes whose bit is 0."""
    vector, avx512 = ir.VectorType(_I32, 16), "llvm.x86.avx512.mask"
    columns = [builder.load(array.at(first, vector), align=1) for array in (keys, values)]
    where = cells.at(_I64(0), _I8), builder.lshr(columns[0], vector([5] * 16))
    every_lane, scale = ir.VectorType(_I1, 16)([1] * 16), _I32(4)
    halves = _call(
        builder, f"{avx512}.gather.dpi.512", vector, vector(None), *where, every_lane, scale
    )
    bits = builder.shl(vector([1] * 16), builder.and_(columns[0], vector([31] * 16)))
    outside = builder.icmp_signed("==", builder.and_(halves, bits), vector(None))
    for array, lanes in zip((keys, values), columns, strict=True):
        kept = _call(builder, f"{avx512}.compress.v16i32", vector, lanes, lanes, outside)
        builder.store(kept, array.at(place, vector), align=1)
    count = builder.ctpop(builder.bitcast(outside, ir.IntType(16)))
    return builder.add(place, builder.zext(count, _I64))


@_compiles(machine.word_bits, types.int64, _SOURCE)
def _word_bits(builder: Any, array: _Memory) -> Any:
    return _I64(array.item.width)


@_compiles(machine.bit, types.int64, _NUMBER)
def _bit(builder: Any, position: Any) -> Any:
    return builder.shl(_I64(1), builder.and_(position, _I64(63)))


@_compiles(machine.lowest_bit, types.int64, _NUMBER)
def _lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _I1(1))


@_compiles(machine.bit_length, types.int64, _NUMBER)
def _bit_length(builder: Any, number: Any) -> Any:
    return builder.sub(_I64(64), builder.ctlz(number, _I1(0)))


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
