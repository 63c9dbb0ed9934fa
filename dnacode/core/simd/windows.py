"""More operations on the vectors of `dnacode.core.simd.lanes`, for windows that slide along a read.

Lanes shift, look up small tables and sum. Memory is reached through `pointer`, at any offset,
without reference counting and without a check of bounds.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from dnacode.core.simd.lanes import LANES, VECTOR_TYPE

Vector = Any  # these two exist only inside kernels
Pointer = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_ZEROS = ir.Constant(_FLOATS, None)


def aligned_zeros(*shape: int) -> NDArray[np.float32]:
    """Allocate zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + LANES, np.float32)
    skip = -spare.ctypes.data // 4 % LANES
    return spare[skip : skip + size].reshape(shape)


def plain_arrays(*arrays: NDArray[Any]) -> list[Any]:
    """Make arrays contiguous and writeable, so `pointer` is safe and a kernel compiles once."""
    return [np.require(array, requirements=("C", "W")) for array in arrays]


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))


def _address(builder: Any, base: Any, offset: Any, kind: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(base, [offset]), kind.as_pointer())


def _operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel function from one that writes its instructions; None takes any type."""

    def define(emit: Callable[..., Any]) -> Any:
        def typer(_: Any, *given: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
                values = zip(
                    cgutils.unpack_tuple(builder, packed[0]), given, arguments, strict=True
                )
                cast = [context.cast(builder, v, has, want or has) for v, has, want in values]
                return emit(context, builder, *cast)

            return result(types.StarArgTuple.from_types(given)), generate

        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return define


@intrinsic
def _pointer(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


pointer: Any = _pointer
"""`pointer(array)`: to the first item of a contiguous array, which the caller keeps alive."""


@_operation(VECTOR_TYPE, None, types.int64)
def load_at(context: Any, builder: Any, base: Any, offset: Any) -> Any:
    return builder.load(_address(builder, base, offset), align=4)


@_operation(types.none, None, types.int64, VECTOR_TYPE)
def store_at(context: Any, builder: Any, base: Any, offset: Any, vector: Any) -> Any:
    builder.store(vector, _address(builder, base, offset), align=4)
    return context.get_dummy_value()


@_operation(VECTOR_TYPE)
def lane_numbers(context: Any, builder: Any) -> Any:
    return _FLOATS([float(lane) for lane in range(LANES)])


def _shift(distance: int) -> Any:
    lanes = [lane if 0 <= lane < LANES else LANES for lane in range(-distance, LANES - distance)]
    return _operation(VECTOR_TYPE, VECTOR_TYPE)(
        lambda _, builder, v: _shuffle(builder, v, _ZEROS, lanes)
    )


# Every value moves to a lower or higher lane, and zeros come in.
down1, up1, up2, up4 = _shift(-1), _shift(1), _shift(2), _shift(4)


@_operation(VECTOR_TYPE, VECTOR_TYPE, VECTOR_TYPE)
def down1_from(context: Any, builder: Any, vector: Any, above: Any) -> Any:
    """Shift as `down1` does, but bring in the first lane of `above`."""
    return _shuffle(builder, vector, above, range(1, LANES + 1))


@_operation(VECTOR_TYPE, VECTOR_TYPE, VECTOR_TYPE, VECTOR_TYPE)
def where_zero(context: Any, builder: Any, index: Any, chosen: Any, other: Any) -> Any:
    """Select `chosen` in the lanes where `index` is zero, and `other` elsewhere.

    `index`, here and in `look_up`, holds the bits of 32-bit integers.
    """
    zero = builder.icmp_unsigned("==", builder.bitcast(index, _INTS), _INTS(None))
    return builder.select(zero, chosen, other)


@_operation(VECTOR_TYPE, None, types.int64, VECTOR_TYPE)
def look_up(context: Any, builder: Any, base: Any, offset: Any, index: Any) -> Any:
    """Load `base[offset + index]` in each lane, for indices 0 to 3."""
    four = builder.load(_address(builder, base, offset, ir.VectorType(ir.FloatType(), 4)), align=4)
    index = builder.bitcast(index, _INTS)
    features = context.codegen().magic_tuple()[2].split(",")
    for feature, name, width in ("+avx512f", "avx512", 16), ("+avx", "avx", 8):
        if feature in features:
            table = _shuffle(builder, four, four, [0, 1, 2, 3] * (width // 4))
            kind = ir.FunctionType(table.type, [table.type, ir.VectorType(_INT, width)])
            full_name = f"llvm.x86.{name}.vpermilvar.ps.{32 * width}"
            permute = cgutils.get_or_insert_function(builder.module, kind, full_name)
            parts = [
                builder.call(
                    permute, [table, _shuffle(builder, index, index, range(at, at + width))]
                )
                for at in range(0, LANES, width)
            ]
            return _shuffle(builder, parts[0], parts[-1], range(LANES))
    found = _shuffle(builder, four, four, [0] * LANES)
    for value in 1, 2, 3:
        here = builder.icmp_unsigned("==", index, _INTS([value] * LANES))
        found = builder.select(here, _shuffle(builder, four, four, [value] * LANES), found)
    return found


@_operation(types.UniTuple(types.float32, 4), VECTOR_TYPE, VECTOR_TYPE, VECTOR_TYPE, VECTOR_TYPE)
def totals(context: Any, builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Sum each of four vectors, for little more than the price of one."""

    def fold(first: Any, second: Any, lanes: list[int], apart: int) -> Any:
        others = [lane + apart for lane in lanes]
        return builder.fadd(*(_shuffle(builder, first, second, at) for at in (lanes, others)))

    pairs = [block + lane for block in range(0, LANES, 4) for lane in (0, 16, 1, 17)]
    quads = [block + lane for block in range(0, LANES, 4) for lane in (0, 1, 16, 17)]
    sums = fold(fold(a, b, pairs, 2), fold(c, d, pairs, 2), quads, 2)
    for half in 8, 4:
        sums = fold(sums, sums, list(range(half)), half)
    return cgutils.pack_array(builder, [builder.extract_element(sums, _INT(i)) for i in range(4)])
