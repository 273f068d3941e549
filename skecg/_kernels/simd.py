"""Vectors of float32 lanes, for kernels that must keep their sums in registers.

LLVM maps a vector onto whatever the processor has: sixteen lanes take one AVX-512 register, two of
AVX2, or four of NEON. These functions work only inside kernels. Arrays must be contiguous, are
indexed as if they were flat, and have no bounds check.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.extending import models, register_model

LANES = 16
_PART = ir.VectorType(ir.FloatType(), LANES)
try:
    HAS_AVX512 = bool(binding.get_host_cpu_features().get("avx512f"))
except RuntimeError:  # On some platforms LLVM cannot tell.
    HAS_AVX512 = False
# numba's own annotation has callers pass the typing context, which they do not.
intrinsic: Callable[[Callable], Callable[..., Any]] = extending.intrinsic(prefer_literal=True)


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(name=f"float32x{lanes}")
        self.lanes = lanes


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.FloatType(), numba_type.lanes))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _repeated(builder: Any, number: Any, lanes: int) -> Any:
    empty = ir.VectorType(ir.FloatType(), lanes)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def _part_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """To each `LANES` values of a vector, for arguments (array, index, vector, gap)."""
    first = _address(context, builder, signature, arguments)
    addresses = [first, builder.gep(first, [arguments[3]])][: signature.args[2].lanes // LANES]
    return [builder.bitcast(address, _PART.as_pointer()) for address in addresses]


def _lanes(start: int, stop: int) -> Any:
    return ir.VectorType(ir.IntType(32), stop - start)(list(range(start, stop)))


@intrinsic
def load(typing_context: Any, array: Any, index: Any, like: Any, gap: Any) -> Any:
    """`LANES` values from `index` on and, if `like` is twice as wide, as many from `gap` later."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _part_pointers(context, builder, signature, arguments)
        parts = [builder.load(pointer, align=4) for pointer in pointers]
        return builder.shuffle_vector(parts[0], parts[-1], _lanes(0, like.lanes))

    return like(array, types.intp, like, types.intp), generate


@intrinsic
def load_repeated(typing_context: Any, array: Any, index: Any, like: Any) -> Any:
    """The one value at `index`, in every lane of a vector as wide as `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = builder.load(_address(context, builder, signature, arguments))
        return _repeated(builder, number, like.lanes)

    return like(array, types.intp, like), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any, gap: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for n, pointer in enumerate(_part_pointers(context, builder, signature, arguments)):
            lanes = _lanes(n * LANES, (n + 1) * LANES)
            builder.store(builder.shuffle_vector(arguments[2], arguments[2], lanes), pointer, 4)

    return types.void(array, types.intp, vector, types.intp), generate


@intrinsic
def repeated(typing_context: Any, number: Any, lanes: Any) -> Any:
    """`number` in each of a constant count of `lanes`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0], lanes.literal_value)

    return _VectorType(lanes.literal_value)(types.float32, lanes), generate


@intrinsic
def multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """``left * right + addend``, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return left(left, right, addend), generate


@intrinsic
def maximum(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return left(left, right), generate


@intrinsic
def fused_multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """`multiply_add` for single values. LLVM does not itself fuse a product that is used twice."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [ir.FloatType()], function_type)
        return builder.call(fused, arguments)

    return types.float32(types.float32, types.float32, types.float32), generate
