"""Packs: sixteen independent numbers that compiled code treats as one.

The recurrences of the solver are serial, but it runs thousands of them side by side. A pack holds one number
from each of `LANES` such problems in vector registers, so a kernel reads as the formula for one problem and
runs at the speed of SIMD. Packs exist only in compiled code.

A pack is real, complex or a mask. `+ - * /` mix packs and plain numbers, `< <= > >= ==` on real packs give
masks, and `& | ~` combine those. `complex_packs(shape)` makes an array of packs. Complex division forms
|z|², so divisors must lie between about 1e-150 and 1e150.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable, typeof_impl

from sphline.compiled import emitting
from sphline.compiled.emitting import COMPLEX, INT, MASK, REAL, STORAGE, VECTOR, Code, Pack, lowered, widest

LANES = emitting.LANES


def _operator(functions: list[Any], result: Any, emit: Callable[..., Any], unary: bool = False) -> None:
    """Define Python operators on packs. A `result` of None is as wide as the widest operand."""

    def typed(*kinds: Any) -> Any:
        if any(isinstance(k, Pack) for k in kinds) and all(isinstance(k, Pack | types.Number) for k in kinds):
            return result or widest(*kinds)
        return None

    typer: Any = (lambda a: typed(a)) if unary else (lambda a, b: typed(a, b))
    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in [(Pack,)] if unary else [(Pack, Pack), (Pack, types.Number), (types.Number, Pack)]:
            lower_builtin(function, *kinds)(lowered(emit))


def _function(result: Any, emit: Callable[..., Any]) -> Any:
    """Define a function of one pack."""
    return intrinsic(lambda typing, a: ((result or widest(a))(a), lowered(emit)))


def _compare(symbol: str, code: Code, a: list[Any], b: list[Any]) -> list[Any]:
    return [code.builder.fcmp_ordered(symbol, *a, *b)]


def _each(function: Callable[[float], float], code: Code, a: list[Any]) -> list[Any]:
    scalar = code.context.get_function(function, types.float64(types.float64))
    return [code.vector([scalar(code.builder, [x]) for x in code.numbers(*a)])]


def _any(code: Code, mask: list[Any]) -> Any:
    bits = code.builder.bitcast(mask[0], ir.IntType(LANES))
    return code.builder.icmp_unsigned("!=", bits, bits.type(0))


def _reduce(code: Code, a: list[Any], pair: Callable[[Any, Any], Any]) -> Any:
    vector, half = a[0], LANES // 2
    while half:
        vector, half = pair(*(code.shuffle(vector, vector, range(i, i + half)) for i in (0, half))), half // 2
    return code.builder.extract_element(vector, INT(0))


def _larger(code: Code, a: Any, b: Any) -> Any:
    return code.builder.select(code.builder.fcmp_ordered(">", a, b), a, b)


_operator([operator.add, operator.iadd], None, Code.sum)
_operator([operator.sub, operator.isub], None, Code.difference)
_operator([operator.mul, operator.imul], None, Code.product)
_operator([operator.truediv, operator.itruediv], None, Code.quotient)
_operator([operator.neg], None, Code.negative, unary=True)
_operator([operator.and_], MASK, lambda code, a, b: [code.builder.and_(*a, *b)])
_operator([operator.or_], MASK, lambda code, a, b: [code.builder.or_(*a, *b)])
_operator([operator.invert], MASK, lambda code, a: [code.builder.xor(*a, a[0].type(1))], unary=True)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operator([getattr(operator, _name)], MASK, partial(_compare, _symbol))

spread = _function(None, lambda code, a: a)  # a plain number in every lane
re = _function(REAL, lambda code, a: a[:1])
im = _function(REAL, lambda code, a: a[1:])
conj = _function(None, Code.conjugate)
times_j = _function(COMPLEX, lambda code, a: code.negative(a[1:] or [VECTOR(0.0)]) + a[:1])
norm = _function(REAL, Code.norm)  # |z|²
any_lane = _function(types.boolean, _any)
# These take real packs.
absolute = _function(REAL, lambda code, a: [code.call(f"llvm.fabs.v{LANES}f64", VECTOR, *a)])
sqrt = _function(REAL, lambda code, a: [code.call(f"llvm.sqrt.v{LANES}f64", VECTOR, *a)])
nearest = _function(REAL, lambda code, a: [code.call(f"llvm.rint.v{LANES}f64", VECTOR, *a)])  # whole number
exp, expm1 = (_function(REAL, partial(_each, f)) for f in (math.exp, math.expm1))
lane_sum = _function(types.float64, lambda code, a: _reduce(code, a, code.add))
lane_max = _function(types.float64, lambda code, a: _reduce(code, a, partial(_larger, code)))


# where(mask, a, b) is `a` in the lanes where the mask holds, and `b` in the others.
where: Any = intrinsic(lambda typing, mask, a, b: (widest(a, b)(mask, a, b), lowered(Code.select)))
# less_product(c, a, b) is c − a·b for complex numbers, a third faster than the operators.
less_product: Any = intrinsic(lambda typing, c, a, b: (COMPLEX(c, a, b), lowered(Code.less_product)))


class Packs(types.Array):
    """An array of packs. Its indices must not be negative, which saves a test on each of them."""

    def __init__(self, pack: Pack, ndim: int) -> None:
        super().__init__(pack, ndim, "C", name=f"packs({pack}, {ndim}d)")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, readonly: Any = None) -> Any:
        """Numba's type for a part of the array. A row is packs again."""
        plain = super().copy(dtype, ndim, layout, readonly)
        return Packs(plain.dtype, plain.ndim) if plain.layout == "C" and plain.ndim < self.ndim else plain


register_model(Packs)(models.ArrayModel)


def _index_packs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, index_kind, *_), (array, index, *value) = signature.args, arguments
    indices = cgutils.unpack_tuple(builder, index) if isinstance(index_kind, types.BaseTuple) else [index]
    if len(indices) < kind.ndim:
        plain = signature.replace(args=(kind.copy(), index_kind))
        return context.get_function(operator.getitem, plain)(builder, arguments)
    entry = Code(context, builder).pointer(kind, array, indices, STORAGE[kind.dtype])
    return builder.store(*value, entry) and context.get_dummy_value() if value else builder.load(entry)


for _index_kind in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, Packs, _index_kind)(_index_packs)
    lower_builtin(operator.setitem, Packs, _index_kind, Pack)(_index_packs)


class _Room(np.ndarray):
    """An array of packs as Python holds it, between calls of kernels."""


_ENTRIES = {REAL: np.dtype([("re", float, LANES)]), COMPLEX: np.dtype([("re_im", float, 2 * LANES)])}
typeof_impl.register(_Room)(
    lambda room, _: Packs(REAL if room.dtype == _ENTRIES[REAL] else COMPLEX, room.ndim)
)


def _packs_at(context: Any, builder: Any, kind: Any, data: Any, lengths: Any, memory: Any) -> Any:
    shape = cgutils.unpack_tuple(builder, lengths)
    sizes = [context.get_constant(types.intp, context.get_abi_sizeof(STORAGE[kind.dtype]))]
    for length in reversed(shape):
        sizes.insert(0, builder.mul(length, sizes[0]))
    if data is None:
        memory = context.nrt.meminfo_alloc_aligned(builder, sizes[0], 8 * LANES)
        data = context.nrt.meminfo_data(builder, memory)
        emitting.ask_for_huge_pages(builder, data, sizes[0])
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=sizes[1:], itemsize=sizes[-1], meminfo=memory
    )
    return array._getvalue()


def _front(typing: Any, packs: Any, shape: Any) -> Any:
    """The first packs of an array, seen in a shape that holds no more."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(packs)(context, builder, arguments[0])
        context.nrt.incref(builder, packs, arguments[0])
        return _packs_at(context, builder, signature.return_type, whole.data, arguments[1], whole.meminfo)

    return Packs(packs.dtype, len(shape))(packs, types.UniTuple(types.intp, len(shape))), lower


def _make_roomy(typing: Any, array: Any) -> Any:
    """Give a new plain array the memory that an array of packs would get."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        emitting.ask_for_huge_pages(builder, view.data, builder.mul(view.nitems, view.itemsize))
        return context.get_dummy_value()

    return types.none(array), lower


front: Any = intrinsic(_front)
make_roomy: Any = intrinsic(_make_roomy)


def _allocator(pack: Pack) -> Any:
    def empty(shape: tuple[int, ...]) -> Any:
        size = math.prod(shape) * _ENTRIES[pack].itemsize
        memory = np.empty(size + 8 * LANES, np.uint8)
        start = -memory.ctypes.data % (8 * LANES)
        return memory[start : start + size].view(_ENTRIES[pack]).reshape(shape).view(_Room)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packs_at(context, builder, signature.return_type, None, arguments[0], None)

    def typed(shape: Any) -> Any:
        return Packs(pack, len(shape))(types.UniTuple(types.intp, len(shape)))

    type_callable(empty)(lambda context: typed)
    lower_builtin(empty, types.BaseTuple)(lower)
    return empty


# Empty arrays of packs, for a tuple of lengths. Unlike those of `np.empty`, no pack straddles a cache line.
# Python may make them too, to keep what one kernel leaves for the next.
real_packs, complex_packs = _allocator(REAL), _allocator(COMPLEX)


def _doubles(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _read(axis: int, code: Code, kind: Any, array: Any, index: Any, width: int) -> list[Any]:
    entries = code.pointers(kind, array, index, axis, _doubles(width))
    numbers = [code.builder.load(entry, align=8) for entry in entries]
    return [code.vector([code.builder.extract_element(x, INT(i)) for x in numbers]) for i in range(width)]


def _load(code: Code, kind: Any, array: Any, index: Any, width: int) -> list[Any]:
    entry = code.pointer(kind, array, cgutils.unpack_tuple(code.builder, index), _doubles(width * LANES))
    numbers = code.builder.load(entry, align=8)
    return [code.shuffle(numbers, numbers, range(i, width * LANES, width)) for i in range(width)]


def _write(code: Code, kind: Any, array: Any, index: Any, parts: list[Any]) -> None:
    numbers, width = code.interleaved(parts), len(parts)
    for lane, entry in enumerate(code.pointers(kind, array, index, 0, _doubles(width))):
        code.builder.store(
            code.shuffle(numbers, numbers, range(lane * width, (lane + 1) * width)), entry, align=8
        )


def _store(code: Code, kind: Any, array: Any, index: Any, parts: list[Any]) -> None:
    numbers = code.interleaved(parts)
    entry = code.pointer(kind, array, cgutils.unpack_tuple(code.builder, index), numbers.type)
    code.builder.store(numbers, entry, align=8)


def _reader(emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, pack = Code(context, builder), signature.return_type
        return code.pack(emit(code, signature.args[0], *arguments, len(STORAGE[pack])), pack)

    def typed(typing: Any, array: Any, index: Any) -> Any:
        return (widest(array.dtype)(array, _index(array)), lower) if array.layout == "C" else None

    return intrinsic(typed)


def _writer(emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = Code(context, builder)
        emit(code, signature.args[0], *arguments[:2], code.parts(arguments[2], signature.args[2]))
        return context.get_dummy_value()

    def typed(typing: Any, array: Any, index: Any, value: Any) -> Any:
        fits = array.layout == "C" and getattr(value, "dtype", value) == widest(array.dtype)
        return (types.none(array, _index(array), value), lower) if fits else None

    return intrinsic(typed)


def _index(array: Any) -> Any:
    return types.UniTuple(types.intp, array.ndim)


# Between packs and C-ordered arrays of float64 or complex128. `index` is a tuple, that of the first lane.
# read(array, index): lanes run along the last axis. Those past its end repeat the last entry.
read = _reader(partial(_read, -1))
# read_across(array, index): the same along the first axis.
read_across = _reader(partial(_read, 0))
# write(array, index, pack): lanes run along the first axis. Those past its end fall on the last entry.
# A pair of complex packs goes to two neighbouring entries of the last axis, for the cost of one.
write = _writer(_write)
# load(array, index) and store(array, index, pack): along a last axis that is a whole number of packs long.
load = _reader(_load)
store = _writer(_store)
