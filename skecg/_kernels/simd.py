"""Tiles of float32, for kernels that must keep their sums in registers.

Each row of a tile has one or more parts of sixteen lanes. LLVM maps a part onto whatever the
processor has: one AVX-512 register, two of AVX2, or four of NEON. These functions work only inside
kernels. Arrays are indexed as if they were flat, and have no bounds check. A tile's rows lie `step`
values apart, and the last part of a row starts `last` values after its first.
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


class _TileType(types.Type):
    def __init__(self, n_rows: int, n_parts: int) -> None:
        super().__init__(name=f"float32x{LANES}x{n_parts}x{n_rows}")
        self.n_rows, self.n_parts = n_rows, n_parts


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _TileType) -> None:
        super().__init__(manager, tile, ir.ArrayType(_PART, tile.n_rows * tile.n_parts))


def _parts(builder: Any, tile: Any) -> list[Any]:
    return [builder.extract_value(tile, index) for index in range(tile.type.count)]


def _joined(builder: Any, parts: list[Any]) -> Any:
    tile = ir.ArrayType(_PART, len(parts))(ir.Undefined)
    for index, part in enumerate(parts):
        tile = builder.insert_value(tile, part, index)
    return tile


def _part_by_part(builder: Any, function: Callable, tiles: Iterable[Any]) -> Any:
    return _joined(builder, list(map(function, *(_parts(builder, tile) for tile in tiles))))


def _repeated(builder: Any, numbers: list[Any], n_parts: int) -> Any:
    firsts = [builder.insert_element(_PART(ir.Undefined), n, ir.IntType(32)(0)) for n in numbers]
    to_all = ir.VectorType(ir.IntType(32), LANES)(None)
    rows = [builder.shuffle_vector(first, first, to_all) for first in firsts]
    return _joined(builder, [part for part in rows for _ in range(n_parts)])


def _rows(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Their addresses, for arguments (array, index, tile, step)."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    first, step = builder.gep(array.data, [arguments[1]]), arguments[3]
    rows = range(signature.args[2].n_rows)
    return [builder.gep(first, [builder.mul(step, step.type(row))]) for row in rows]


def _part_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    last = arguments[4]
    offsets = [*(last.type(part * LANES) for part in range(signature.args[2].n_parts - 1)), last]
    rows = _rows(context, builder, signature, arguments)
    addresses = [builder.gep(row, [offset]) for row in rows for offset in offsets]
    return [builder.bitcast(address, _PART.as_pointer()) for address in addresses]


@intrinsic
def load(typing_context: Any, array: Any, index: Any, like: Any, step: Any, last: Any) -> Any:
    """A tile of the shape of `like`, from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _part_pointers(context, builder, signature, arguments)
        return _joined(builder, [builder.load(pointer, align=4) for pointer in pointers])

    return like(array, types.intp, like, types.intp, types.intp), generate


@intrinsic
def load_repeated(typing_context: Any, array: Any, index: Any, like: Any, step: Any) -> Any:
    """Likewise, with each row's first value in all of its lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = [builder.load(row) for row in _rows(context, builder, signature, arguments)]
        return _repeated(builder, numbers, like.n_parts)

    return like(array, types.intp, like, types.intp), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, tile: Any, step: Any, last: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = _part_pointers(context, builder, signature, arguments)
        for part, pointer in zip(_parts(builder, arguments[2]), pointers, strict=True):
            builder.store(part, pointer, align=4)

    return types.void(array, types.intp, tile, types.intp, types.intp), generate


@intrinsic
def repeated(typing_context: Any, number: Any, n_rows: Any, n_parts: Any) -> Any:
    """`number` in every lane of a tile, whose shape must be constant."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, [arguments[0]] * n_rows.literal_value, n_parts.literal_value)

    tile = _TileType(n_rows.literal_value, n_parts.literal_value)
    return tile(types.float32, n_rows, n_parts), generate


@intrinsic
def multiply_add(typing_context: Any, left: Any, right: Any, addend: Any) -> Any:
    """``left * right + addend``, in one instruction a part where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def of_parts(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        return _part_by_part(builder, of_parts, arguments)

    return left(left, right, addend), generate


@intrinsic
def add(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _part_by_part(builder, builder.fadd, arguments)

    return left(left, right), generate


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
