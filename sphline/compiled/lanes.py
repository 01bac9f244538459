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

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Pack(types.Type):
    """The Numba type of a pack."""


REAL: Any = Pack("real pack")
COMPLEX: Any = Pack("complex pack")
MASK: Any = Pack("mask pack")
# Packed structures have no alignment, which Numba's allocator could not provide.
_STORAGE = {
    REAL: ir.LiteralStructType([_VECTOR], packed=True),
    COMPLEX: ir.LiteralStructType([_VECTOR] * 2, packed=True),
    MASK: ir.LiteralStructType([ir.VectorType(ir.IntType(1), LANES)], packed=True),
}
register_model(Pack)(lambda manager, pack: models.PrimitiveModel(manager, pack, _STORAGE[pack]))


class _Code:
    """Emits LLVM instructions. A value is a list of vectors: [real] or [real, imaginary]."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        # Loops over packs are short and already vectors. Unrolling them slows both the compiler and the code.
        builder.function.attributes.add("optsize")
        self.add, self.sub, self.mul, self.div = (
            partial(emit, flags=["contract"])
            for emit in (builder.fadd, builder.fsub, builder.fmul, builder.fdiv)
        )

    def parts(self, value: Any, kind: Any) -> list[Any]:
        if isinstance(kind, Pack):
            return [self.builder.extract_value(value, i) for i in range(len(_STORAGE[kind]))]
        if isinstance(kind, types.Complex):
            return [self.repeated(self.builder.extract_value(value, i)) for i in (0, 1)]
        return [self.repeated(self.context.cast(self.builder, value, kind, types.float64))]

    def pack(self, parts: list[Any], kind: Pack) -> Any:
        value = _STORAGE[kind](None)
        for i, part in enumerate(parts):
            value = self.builder.insert_value(value, part, i)
        return value

    def vector(self, numbers: list[Any]) -> Any:
        vector = _VECTOR(None)
        for i, number in enumerate(numbers):
            vector = self.builder.insert_element(vector, number, _INT(i))
        return vector

    def repeated(self, number: Any) -> Any:
        first = self.vector([number])
        return self.shuffle(first, first, [0] * LANES)

    def numbers(self, vector: Any) -> list[Any]:
        return [self.builder.extract_element(vector, _INT(i)) for i in range(LANES)]

    def sum(self, a: list[Any], b: list[Any]) -> list[Any]:
        return [*map(self.add, a, b), *a[len(b) :], *b[len(a) :]]

    def difference(self, a: list[Any], b: list[Any]) -> list[Any]:
        return [*map(self.sub, a, b), *a[len(b) :], *self.negative(b[len(a) :])]

    def negative(self, a: list[Any]) -> list[Any]:
        return [self.builder.fneg(part) for part in a]

    def conjugate(self, a: list[Any]) -> list[Any]:
        return a[:1] + self.negative(a[1:])

    def product(self, a: list[Any], b: list[Any]) -> list[Any]:
        if len(a) == len(b) == 2:
            rr, ii, ri, ir_ = (self.mul(a[i], b[j]) for i, j in ((0, 0), (1, 1), (0, 1), (1, 0)))
            return [self.sub(rr, ii), self.add(ri, ir_)]
        return [self.mul(x, y) for x in a for y in b]

    def norm(self, a: list[Any]) -> list[Any]:
        return self.sum([self.mul(a[0], a[0])], [self.mul(x, x) for x in a[1:]])

    def quotient(self, a: list[Any], b: list[Any]) -> list[Any]:
        if len(b) == 1:
            return [self.div(x, b[0]) for x in a]
        return self.product(self.product(a, self.conjugate(b)), [self.div(_VECTOR(1.0), *self.norm(b))])

    def select(self, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        a, b = ([*x, _VECTOR(0.0)][: max(len(a), len(b))] for x in (a, b))
        return [self.builder.select(mask[0], x, y) for x, y in zip(a, b, strict=True)]

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, signature, name), arguments
        )

    def pointer(self, kind: Any, array: Any, index: list[Any], to: Any) -> Any:
        view = self.context.make_array(kind)(self.context, self.builder, array)
        entry = cgutils.get_item_pointer(self.context, self.builder, kind, view, index)
        return self.builder.bitcast(entry, to.as_pointer())

    def pointers(self, kind: Any, array: Any, index: Any, axis: int, to: Any) -> list[Any]:
        """Addresses of LANES entries along an axis. Those past its end are the last entry."""
        builder, view = self.builder, self.context.make_array(kind)(self.context, self.builder, array)
        index = cgutils.unpack_tuple(builder, index)
        length, stride = (cgutils.unpack_tuple(builder, x)[axis] for x in (view.shape, view.strides))
        first, left = self.pointer(kind, array, index, ir.IntType(8)), builder.sub(length, index[axis])
        last, found = builder.sub(left, left.type(1)), []
        for lane in map(left.type, range(LANES)):
            steps = builder.select(builder.icmp_signed("<", lane, last), lane, last)
            found.append(builder.bitcast(builder.gep(first, [builder.mul(steps, stride)]), to.as_pointer()))
        return found

    def shuffle(self, a: Any, b: Any, order: Any) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(_INT, len(order))(list(order)))

    def interleaved(self, parts: list[Any]) -> Any:
        """The numbers of a pack in the order in which NumPy stores them."""
        order = [lane + i * LANES for lane in range(LANES) for i in range(len(parts))]
        return self.shuffle(parts[0], parts[-1], order)


def _widest(*kinds: Any) -> Pack:
    return COMPLEX if any(kind == COMPLEX or isinstance(kind, types.Complex) for kind in kinds) else REAL


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder)
        result = emit(code, *map(code.parts, arguments, signature.args))
        return code.pack(result, signature.return_type) if isinstance(result, list) else result

    return lower


def _operator(functions: list[Any], result: Any, emit: Callable[..., Any], unary: bool = False) -> None:
    """Define Python operators on packs. A `result` of None is as wide as the widest operand."""

    def typed(*kinds: Any) -> Any:
        if any(isinstance(k, Pack) for k in kinds) and all(isinstance(k, Pack | types.Number) for k in kinds):
            return result or _widest(*kinds)
        return None

    typer: Any = (lambda a: typed(a)) if unary else (lambda a, b: typed(a, b))
    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in [(Pack,)] if unary else [(Pack, Pack), (Pack, types.Number), (types.Number, Pack)]:
            lower_builtin(function, *kinds)(_lowered(emit))


def _function(result: Any, emit: Callable[..., Any]) -> Any:
    """Define a function of one pack."""
    return intrinsic(lambda typing, a: ((result or _widest(a))(a), _lowered(emit)))


def _compare(symbol: str, code: _Code, a: list[Any], b: list[Any]) -> list[Any]:
    return [code.builder.fcmp_ordered(symbol, *a, *b)]


def _each(function: Callable[[float], float], code: _Code, a: list[Any]) -> list[Any]:
    scalar = code.context.get_function(function, types.float64(types.float64))
    return [code.vector([scalar(code.builder, [x]) for x in code.numbers(*a)])]


def _any(code: _Code, mask: list[Any]) -> Any:
    bits = code.builder.bitcast(mask[0], ir.IntType(LANES))
    return code.builder.icmp_unsigned("!=", bits, bits.type(0))


def _reduce(code: _Code, a: list[Any], pair: Callable[[Any, Any], Any]) -> Any:
    numbers = code.numbers(*a)
    while len(numbers) > 1:
        numbers = list(map(pair, numbers[::2], numbers[1::2]))
    return numbers[0]


def _larger(code: _Code, a: Any, b: Any) -> Any:
    return code.builder.select(code.builder.fcmp_ordered(">", a, b), a, b)


_operator([operator.add, operator.iadd], None, _Code.sum)
_operator([operator.sub, operator.isub], None, _Code.difference)
_operator([operator.mul, operator.imul], None, _Code.product)
_operator([operator.truediv, operator.itruediv], None, _Code.quotient)
_operator([operator.neg], None, _Code.negative, unary=True)
_operator([operator.and_], MASK, lambda code, a, b: [code.builder.and_(*a, *b)])
_operator([operator.or_], MASK, lambda code, a, b: [code.builder.or_(*a, *b)])
_operator([operator.invert], MASK, lambda code, a: [code.builder.xor(*a, a[0].type(1))], unary=True)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _operator([getattr(operator, _name)], MASK, partial(_compare, _symbol))

spread = _function(None, lambda code, a: a)  # a plain number in every lane
re = _function(REAL, lambda code, a: a[:1])
im = _function(REAL, lambda code, a: a[1:])
conj = _function(None, _Code.conjugate)
times_j = _function(COMPLEX, lambda code, a: code.negative(a[1:] or [_VECTOR(0.0)]) + a[:1])
norm = _function(REAL, _Code.norm)  # |z|²
any_lane = _function(types.boolean, _any)
# These take real packs.
absolute = _function(REAL, lambda code, a: [code.call(f"llvm.fabs.v{LANES}f64", _VECTOR, *a)])
sqrt = _function(REAL, lambda code, a: [code.call(f"llvm.sqrt.v{LANES}f64", _VECTOR, *a)])
nearest = _function(REAL, lambda code, a: [code.call(f"llvm.rint.v{LANES}f64", _VECTOR, *a)])  # whole number
exp, expm1 = (_function(REAL, partial(_each, f)) for f in (math.exp, math.expm1))
lane_sum = _function(types.float64, lambda code, a: _reduce(code, a, code.add))
lane_max = _function(types.float64, lambda code, a: _reduce(code, a, partial(_larger, code)))


# where(mask, a, b) is `a` in the lanes where the mask holds, and `b` in the others.
where: Any = intrinsic(lambda typing, mask, a, b: (_widest(a, b)(mask, a, b), _lowered(_Code.select)))


class Packs(types.Array):
    """An array of packs. Its indices must not be negative, which saves a test on each of them."""

    def __init__(self, pack: Pack, ndim: int) -> None:
        super().__init__(pack, ndim, "C", name=f"packs({pack}, {ndim}d)")


register_model(Packs)(models.ArrayModel)


def _index_packs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, index_kind, *_), (array, index, *value) = signature.args, arguments
    indices = cgutils.unpack_tuple(builder, index) if isinstance(index_kind, types.BaseTuple) else [index]
    if len(indices) < kind.ndim:
        plain = signature.replace(args=(kind.copy(), index_kind))
        return context.get_function(operator.getitem, plain)(builder, arguments)
    entry = _Code(context, builder).pointer(kind, array, indices, _STORAGE[kind.dtype])
    return builder.store(*value, entry) and context.get_dummy_value() if value else builder.load(entry)


for _index_kind in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, Packs, _index_kind)(_index_packs)
    lower_builtin(operator.setitem, Packs, _index_kind, Pack)(_index_packs)


def _allocator(pack: Pack) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = cgutils.unpack_tuple(builder, arguments[0])
        sizes = [context.get_constant(types.intp, context.get_abi_sizeof(_STORAGE[pack]))]
        for length in reversed(shape):
            sizes.insert(0, builder.mul(length, sizes[0]))
        memory = context.nrt.meminfo_alloc_aligned(builder, sizes[0], 8 * LANES)
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=sizes[1:], itemsize=sizes[-1], meminfo=memory
        )
        return array._getvalue()

    def typed(typing: Any, shape: Any) -> Any:
        return Packs(pack, len(shape))(types.UniTuple(types.intp, len(shape))), lower

    return intrinsic(typed)


# Empty arrays of packs, for a tuple of lengths. Unlike those of `np.empty`, no pack straddles a cache line.
real_packs, complex_packs = _allocator(REAL), _allocator(COMPLEX)


def _doubles(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _read(code: _Code, kind: Any, array: Any, index: Any, width: int) -> list[Any]:
    entries = code.pointers(kind, array, index, -1, _doubles(width))
    numbers = [code.builder.load(entry, align=8) for entry in entries]
    return [code.vector([code.builder.extract_element(x, _INT(i)) for x in numbers]) for i in range(width)]


def _load(code: _Code, kind: Any, array: Any, index: Any, width: int) -> list[Any]:
    entry = code.pointer(kind, array, cgutils.unpack_tuple(code.builder, index), _doubles(width * LANES))
    numbers = code.builder.load(entry, align=8)
    return [code.shuffle(numbers, numbers, range(i, width * LANES, width)) for i in range(width)]


def _write(code: _Code, kind: Any, array: Any, index: Any, parts: list[Any]) -> None:
    numbers, width = code.interleaved(parts), len(parts)
    for lane, entry in enumerate(code.pointers(kind, array, index, 0, _doubles(width))):
        code.builder.store(
            code.shuffle(numbers, numbers, range(lane * width, (lane + 1) * width)), entry, align=8
        )


def _store(code: _Code, kind: Any, array: Any, index: Any, parts: list[Any]) -> None:
    numbers = code.interleaved(parts)
    entry = code.pointer(kind, array, cgutils.unpack_tuple(code.builder, index), numbers.type)
    code.builder.store(numbers, entry, align=8)


def _reader(emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, pack = _Code(context, builder), signature.return_type
        return code.pack(emit(code, signature.args[0], *arguments, len(_STORAGE[pack])), pack)

    def typed(typing: Any, array: Any, index: Any) -> Any:
        return (_widest(array.dtype)(array, _index(array)), lower) if array.layout == "C" else None

    return intrinsic(typed)


def _writer(emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder)
        emit(code, signature.args[0], *arguments[:2], code.parts(arguments[2], signature.args[2]))
        return context.get_dummy_value()

    def typed(typing: Any, array: Any, index: Any, value: Any) -> Any:
        fits = array.layout == "C" and value == _widest(array.dtype)
        return (types.none(array, _index(array), value), lower) if fits else None

    return intrinsic(typed)


def _index(array: Any) -> Any:
    return types.UniTuple(types.intp, array.ndim)


# Between packs and C-ordered arrays of float64 or complex128. `index` is a tuple, that of the first lane.
# read(array, index): lanes run along the last axis. Those past its end repeat the last entry.
read = _reader(_read)
# write(array, index, pack): lanes run along the first axis. Those past its end fall on the last entry.
write = _writer(_write)
# load(array, index) and store(array, index, pack): along a last axis that is a whole number of packs long.
load = _reader(_load)
store = _writer(_store)
