"""A tile: 16 distributions over a field, held in vector registers, one vector for each value.

Kernels written with tiles serve every field, and do not depend on the compiler finding the
vectors. Arithmetic is element by element. No index is checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from dnacode.core.simd.lanes import LANES

_intrinsic: Any = intrinsic  # callers do not pass the first argument, the typing context
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_UPPER_HALF = ir.Constant(_WORDS, [0xFFFF0000] * LANES)
_HALF_WIDTH = ir.Constant(_WORDS, [16] * LANES)


class _Tile(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(f"Tile({size})")


@register_model(_Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _Tile) -> None:
        super().__init__(manager, tile, ir.ArrayType(_FLOATS, tile.size))


class _Emitter:
    """Writes the instructions of one operation."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.arguments = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, _Tile):
                value = [builder.extract_value(value, index) for index in range(kind.size)]
            elif isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Float):
                value = self.spread(context.cast(builder, value, kind, types.float32))
            self.arguments.append(value)

    def spread(self, scalar: Any) -> Any:
        first = self.builder.insert_element(_FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, _WORDS(None))

    def address(self, data: Any, at: Any, vector: int = 0, kind: Any = _FLOATS) -> Any:
        pointer = self.builder.gep(data, [self.builder.add(at, at.type(vector * LANES))])
        return self.builder.bitcast(pointer, kind.as_pointer())

    def scattered(self, place: Any, size: int) -> list[Any]:
        build, (data, offsets, row, at) = self.builder, place
        first = build.gep(offsets, [build.mul(row, row.type(size))])
        starts = [build.load(build.gep(first, [row.type(value)])) for value in range(size)]
        return [self.address(data, build.add(start, at)) for start in starts]


def _operation(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Make a signature and code generator; `emit` takes and gives tiles as lists of vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitter = _Emitter(context, builder, signature, values)
        vectors = emit(emitter, *emitter.arguments)
        if not isinstance(result, _Tile):
            return context.get_dummy_value()
        tile = ir.ArrayType(_FLOATS, result.size)(ir.Undefined)
        for index, vector in enumerate(vectors):
            tile = builder.insert_value(tile, vector, index)
        return tile

    return result(*arguments), generate


@_intrinsic
def filled(_: Any, values: Any, number: Any) -> Any:
    """Make a tile of one number, with as many vectors as the tuple `values` is long."""
    return _operation(_Tile(len(values)), (values, number), lambda e, _, x: [x] * len(values))


@_intrinsic
def load(_: Any, values: Any, array: Any, at: Any) -> Any:
    """Load the tile that starts at `array[at]`."""

    def emit(e: _Emitter, _: Any, data: Any, at: Any) -> Any:
        return [e.builder.load(e.address(data, at, v), align=4) for v in range(len(values))]

    return _operation(_Tile(len(values)), (values, array, types.int64), emit)


@_intrinsic
def store(_: Any, tile: Any, array: Any, at: Any) -> Any:
    def emit(e: _Emitter, vectors: Any, data: Any, at: Any) -> None:
        for value, vector in enumerate(vectors):
            e.builder.store(vector, e.address(data, at, value), align=4)

    return _operation(types.void, (tile, array, types.int64), emit)


@_intrinsic
def gather(_: Any, values: Any, array: Any, offsets: Any, row: Any, at: Any) -> Any:
    """Load the tile whose vector v starts at `array[offsets[row, v] + at]`."""

    def emit(e: _Emitter, _: Any, *place: Any) -> Any:
        return [e.builder.load(pointer, align=4) for pointer in e.scattered(place, len(values))]

    return _operation(_Tile(len(values)), (values, array, offsets, types.int64, types.int64), emit)


@_intrinsic
def prefetch(_: Any, values: Any, array: Any, offsets: Any, row: Any, at: Any) -> Any:
    """Start to fetch what `gather` would. Any place is safe."""

    def emit(e: _Emitter, _: Any, *place: Any) -> None:
        word, address = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        function = cgutils.get_or_insert_function(e.builder.module, kind, "llvm.prefetch.p0")
        for pointer in e.scattered(place, len(values)):
            e.builder.call(function, [e.builder.bitcast(pointer, address), *map(word, (0, 3, 1))])

    return _operation(types.void, (values, array, offsets, types.int64, types.int64), emit)


@_intrinsic
def scatter(_: Any, tile: Any, array: Any, offsets: Any, row: Any, at: Any) -> Any:
    """Store a tile where `gather` would load it from."""

    def emit(e: _Emitter, vectors: Any, *place: Any) -> None:
        for vector, pointer in zip(vectors, e.scattered(place, tile.size), strict=True):
            e.builder.store(vector, pointer, align=4)

    return _operation(types.void, (tile, array, offsets, types.int64, types.int64), emit)


@_intrinsic
def load_halves(_: Any, values: Any, words: Any, at: Any) -> Any:
    """Load the tile that `store_halves` left at `words[at]`."""

    def emit(e: _Emitter, _: Any, data: Any, at: Any) -> Any:
        halves = []
        for pair in range(len(values) // 2):
            word = e.builder.load(e.address(data, at, pair, _WORDS), align=4)
            halves += [e.builder.and_(word, _UPPER_HALF), e.builder.shl(word, _HALF_WIDTH)]
        return [e.builder.bitcast(half, _FLOATS) for half in halves]

    return _operation(_Tile(len(values)), (values, words, types.int64), emit)


@_intrinsic
def store_halves(_: Any, tile: Any, words: Any, at: Any) -> Any:
    """Store the upper 16 bits of each number, two to a word; give the tile as it was stored."""

    def emit(e: _Emitter, vectors: Any, data: Any, at: Any) -> Any:
        build = e.builder
        halves = [build.and_(build.bitcast(vector, _WORDS), _UPPER_HALF) for vector in vectors]
        for pair in range(tile.size // 2):
            word = build.or_(halves[2 * pair], build.lshr(halves[2 * pair + 1], _HALF_WIDTH))
            build.store(word, e.address(data, at, pair, _WORDS), align=4)
        return [build.bitcast(half, _FLOATS) for half in halves]

    return _operation(tile, (tile, words, types.int64), emit)


@_intrinsic
def hadamard(_: Any, tile: Any) -> Any:
    """Apply the Walsh-Hadamard transform over the values.

    Twice, it multiplies by their number.
    """

    def emit(e: _Emitter, vectors: Any) -> Any:
        for _ in range(tile.size.bit_length() - 1):
            pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
            vectors = [step(*pair) for step in (e.builder.fadd, e.builder.fsub) for pair in pairs]
        return vectors

    return _operation(tile, (tile,), emit)


@_intrinsic
def normalised(_: Any, tile: Any) -> Any:
    """Scale each distribution to sum to one."""

    def emit(e: _Emitter, vectors: Any) -> Any:
        sums = vectors
        while len(sums) > 1:
            sums = [e.builder.fadd(*pair) for pair in zip(sums[::2], sums[1::2], strict=True)]
        scale = e.builder.fdiv(_FLOATS([1.0] * LANES), sums[0])
        return [e.builder.fmul(vector, scale) for vector in vectors]

    return _operation(tile, (tile,), emit)


@_intrinsic
def at_least(_: Any, tile: Any, floor: Any) -> Any:
    def emit(e: _Emitter, vectors: Any, floor: Any) -> Any:
        return [e.builder.select(e.builder.fcmp_ordered(">", v, floor), v, floor) for v in vectors]

    return _operation(tile, (tile, floor), emit)


@_intrinsic
def off_zero(_: Any, tile: Any, least: Any) -> Any:
    """Replace numbers closer to zero than `least` with `least`."""

    def emit(e: _Emitter, vectors: Any, least: Any) -> Any:
        build = e.builder
        bound = build.fmul(least, least)
        large = [build.fcmp_ordered(">", build.fmul(vector, vector), bound) for vector in vectors]
        return [build.select(*pair, least) for pair in zip(large, vectors, strict=True)]

    return _operation(tile, (tile, least), emit)


def _elementwise(instruction: str) -> Any:
    """Make an operation on a tile and either another tile or a number."""

    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(e: _Emitter, lefts: Any, rights: Any) -> Any:
            rights = rights if isinstance(right, _Tile) else [rights] * left.size
            return list(map(getattr(e.builder, instruction), lefts, rights))

        return _operation(left, (left, right), emit)

    return apply


plus = _elementwise("fadd")
times = _elementwise("fmul")
over = _elementwise("fdiv")
