"""Vectors of float32 lanes, for kernels that must keep their sums in registers.

A vector has one or more parts of sixteen lanes. LLVM maps a part onto whatever the processor has:
one AVX-512 register, two of AVX2, or four of NEON. These functions work only inside kernels. Arrays
must be contiguous, are indexed as if they were flat, and have no bounds check.
"""

from collections.abc import Callable, Iterable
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
    def __init__(self, n_parts: int) -> None:
        super().__init__(name=f"float32x{LANES}x{n_parts}")
        self.n_parts = n_parts


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, ir.ArrayType(_PART, numba_type.n_parts))


def _parts(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_value(vector, index) for index in range(vector.type.count)]


def _joined(builder: Any, parts: list[Any]) -> Any:
    vector = ir.ArrayType(_PART, len(parts))(ir.Undefined)
    for index, part in enumerate(parts):
        vector = builder.insert_value(vector, part, index)
    return vector


def _part_by_part(builder: Any, function: Callable, vectors: Iterable[Any]) -> Any:
    return _joined(builder, list(map(function, *(_parts(builder, vector) for vector in vectors))))


def _repeated(builder: Any, number: Any, n_parts: int) -> Any:
    first = builder.insert_element(_PART(ir.Undefined), number, ir.IntType(32)(0))
    part = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    return _joined(builder, [part] * n_parts)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _part_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """For arguments (array, index, vector, last)."""
    first, last = _address(context, builder, signature, arguments), arguments[3]
    offsets = [last.type(index * LANES) for index in range(signature.args[2].n_parts - 1)]
    addresses = [builder.gep(first, [offset]) for offset in (*offsets, last)]
    return [builder.bitcast(address, _PART.as_pointer()) for address in addresses]


@intrinsic
def load(typing_context: Any, array: Any, index: Any, like: Any, last: Any) -> Any:
    """A vector as wide as `like`, from `index` on. Its last part starts `last` values later."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _part_pointers(context, builder, signature, arguments)
        return _joined(builder, [builder.load(pointer, align=4) for pointer in pointers])

    return like(array, types.intp, like, types.intp), generate


@intrinsic
def load_repeated(typing_context: Any, array: Any, index: Any, like: Any) -> Any:
    """The one value at `index`, in every lane of a vector as wide as `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = builder.load(_address(context, builder, signature, arguments))
        return _repeated(builder, number, like.n_parts)

    return like(array, types.intp, like), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any, last: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = _part_pointers(context, builder, signature, arguments)
        for part, pointer in zip(_parts(builder, arguments[2]), pointers, strict=True):
            builder.store(part, pointer, align=4)

    return types.void(array, types.intp, vector, types.intp), generate


@intrinsic
def repeated(typing_context: Any, number: Any, n_parts: Any) -> Any:
    """`number` in every lane of a vector. `n_parts` must be a constant."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0], n_parts.literal_value)

    return _VectorType(n_parts.literal_value)(types.float32, n_parts), generate


@intrinsic
def multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """``left * right + addend``, in one instruction a part where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def of_parts(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        return _part_by_part(builder, of_parts, arguments)

    return left(left, right, addend), generate


@intrinsic
def maximum(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def of_parts(a: Any, b: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        return _part_by_part(builder, of_parts, arguments)

    return left(left, right), generate


@intrinsic
def fused_multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """`multiply_add` for single values. LLVM does not itself fuse a product that is used twice."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.FloatType(), [ir.FloatType()] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [ir.FloatType()], function_type)
        return builder.call(fused, arguments)

    return types.float32(types.float32, types.float32, types.float32), generate
