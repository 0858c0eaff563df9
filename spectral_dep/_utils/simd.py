"""Eight doubles or 16 singles as one value, for kernels that BLAS and automatic loops serve badly.

LLVM maps a pack to whatever vector registers the processor has. Offsets count elements of a
C-contiguous array and are not checked. numba's cache misses edits to this file: clear it after one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

PACK_BYTES = 64
LANES = PACK_BYTES // 8


class _Pack(types.Type):
    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(name=f"spectral_dep.Pack[{scalar}]")

    @property
    def vector(self) -> Any:
        single = self.scalar == types.float32
        return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), LANES * (1 + single))


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Any) -> None:
        super().__init__(manager, pack, pack.vector)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _repeat(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    zeros = ir.VectorType(ir.IntType(32), vector.count)([0] * vector.count)
    return builder.shuffle_vector(first, first, zeros)


def _pack_of(array: Any) -> _Pack:
    if array.dtype not in (types.float32, types.float64) or array.layout != "C":
        raise TypeError("A pack is read from or written to a C-contiguous array of floats.")
    return _Pack(array.dtype)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """Read a pack."""
    pack = _pack_of(array)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments)
        return builder.load(builder.bitcast(address, pack.vector.as_pointer()), align=4)

    return pack(array, types.intp), emit


@intrinsic
def load_one(typing: Any, array: Any, offset: Any) -> Any:
    """Read one element into every lane."""
    pack = _pack_of(array)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, array, *arguments))
        return _repeat(builder, pack.vector, value)

    return pack(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a pack."""
    pack = _pack_of(array)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, pack.vector.as_pointer()), align=4)

    return types.void(array, types.intp, pack), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Put a number in every lane, of doubles unless it is a ``float32``."""
    pack = _Pack(types.float32 if value == types.float32 else types.float64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(builder, pack.vector, arguments[0])

    return pack(pack.scalar), emit


@intrinsic
def mul(typing: Any, a: Any, b: Any) -> Any:
    """Return ``a * b``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return a(a, a), emit


@intrinsic
def div(typing: Any, a: Any, b: Any) -> Any:
    """Return ``a / b``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fdiv(*arguments)

    return a(a, a), emit


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """Return the larger of ``a`` and ``b`` in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return a(a, a), emit


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.fmuladd.v{a.vector.count}f{a.scalar.bitwidth}"
        kind = ir.FunctionType(a.vector, [a.vector] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return a(a, a, a), emit
