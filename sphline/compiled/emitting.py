"""The types of packs, and their arithmetic as LLVM instructions. `lanes` gives these to compiled code."""

import mmap
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 16
_LARGE = 2**22  # bytes

INT = ir.IntType(32)
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Pack(types.Type):
    """The Numba type of a pack."""


REAL: Any = Pack("real pack")
COMPLEX: Any = Pack("complex pack")
MASK: Any = Pack("mask pack")
# Packed structures have no alignment, which Numba's allocator could not provide.
STORAGE = {
    REAL: ir.LiteralStructType([VECTOR], packed=True),
    COMPLEX: ir.LiteralStructType([VECTOR] * 2, packed=True),
    MASK: ir.LiteralStructType([ir.VectorType(ir.IntType(1), LANES)], packed=True),
}
register_model(Pack)(lambda manager, pack: models.PrimitiveModel(manager, pack, STORAGE[pack]))


class Code:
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
            return [self.builder.extract_value(value, i) for i in range(len(STORAGE[kind]))]
        if isinstance(kind, types.UniTuple):
            packs = cgutils.unpack_tuple(self.builder, value)
            return [part for pack in packs for part in self.parts(pack, kind.dtype)]
        if isinstance(kind, types.Complex):
            return [self.repeated(self.builder.extract_value(value, i)) for i in (0, 1)]
        return [self.repeated(self.context.cast(self.builder, value, kind, types.float64))]

    def pack(self, parts: list[Any], kind: Pack) -> Any:
        value = STORAGE[kind](None)
        for i, part in enumerate(parts):
            value = self.builder.insert_value(value, part, i)
        return value

    def vector(self, numbers: list[Any]) -> Any:
        vector = VECTOR(None)
        for i, number in enumerate(numbers):
            vector = self.builder.insert_element(vector, number, INT(i))
        return vector

    def repeated(self, number: Any) -> Any:
        first = self.vector([number])
        return self.shuffle(first, first, [0] * LANES)

    def numbers(self, vector: Any) -> list[Any]:
        return [self.builder.extract_element(vector, INT(i)) for i in range(LANES)]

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

    def less_product(self, c: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        """c − a·b for complex packs, in an order that is all fused multiply-adds."""
        real = self.add(self.sub(c[0], self.mul(a[0], b[0])), self.mul(a[1], b[1]))
        return [real, self.sub(self.sub(c[1], self.mul(a[0], b[1])), self.mul(a[1], b[0]))]

    def norm(self, a: list[Any]) -> list[Any]:
        return self.sum([self.mul(a[0], a[0])], [self.mul(x, x) for x in a[1:]])

    def quotient(self, a: list[Any], b: list[Any]) -> list[Any]:
        if len(b) == 1:
            return [self.div(x, b[0]) for x in a]
        return self.product(self.product(a, self.conjugate(b)), [self.div(VECTOR(1.0), *self.norm(b))])

    def select(self, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        a, b = ([*x, VECTOR(0.0)][: max(len(a), len(b))] for x in (a, b))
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
        return self.builder.shuffle_vector(a, b, ir.VectorType(INT, len(order))(list(order)))

    def interleaved(self, parts: list[Any]) -> Any:
        """The numbers of a pack, or of two complex ones, in the order in which NumPy stores them."""
        order = [lane + i * LANES for lane in range(LANES) for i in range(len(parts))]
        if len(parts) == 4:
            parts = [self.shuffle(parts[i], parts[i + 1], range(2 * LANES)) for i in (0, 2)]
        return self.shuffle(parts[0], parts[-1], order)


def ask_for_huge_pages(builder: Any, data: Any, size: Any) -> None:
    """As NumPy does for a large array on Linux. Fresh memory in small pages can cost more than the work."""
    if not hasattr(mmap, "MADV_HUGEPAGE"):
        return
    word = size.type
    with cgutils.if_unlikely(builder, builder.icmp_signed(">=", size, word(_LARGE))):
        start = builder.and_(builder.ptrtoint(data, word), word(-mmap.PAGESIZE))
        advise = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(INT, [word, word, INT]), "madvise"
        )
        builder.call(advise, [start, size, INT(mmap.MADV_HUGEPAGE)])


def widest(*kinds: Any) -> Pack:
    return COMPLEX if any(kind == COMPLEX or isinstance(kind, types.Complex) for kind in kinds) else REAL


def lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = Code(context, builder)
        result = emit(code, *map(code.parts, arguments, signature.args))
        return code.pack(result, signature.return_type) if isinstance(result, list) else result

    return lower
