"""Vectors of eight floats for Numba. Its own vectorised loops start too slowly for the short rows of a front."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

intrinsic: Any = extending.intrinsic  # its own annotation counts the first parameter, which callers leave out
LANES = 8
_IR, _INDICES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _Vector(types.Type):
    pass


_VECTOR = _Vector("Vector")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IR))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _IR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`."""
    return _VECTOR(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, vector), generate


@intrinsic
def transposed(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """The columns of the square whose rows are the vectors at `start`, `start + stride` and so on."""
    columns = types.UniTuple(_VECTOR, LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = (builder.add(values[1], builder.mul(values[2], values[2].type(row))) for row in range(LANES))
        rows = [builder.load(_address(context, builder, signature, (values[0], each)), align=8) for each in starts]
        for bit in (1, 2, 4):  # each round swaps one bit of the row's number with that of the column's
            for row in (each for each in range(LANES) if not each & bit):
                low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
                masks = (_INDICES([lane + shift for lane in low]) for shift in (0, bit))
                rows[row], rows[row + bit] = [
                    builder.shuffle_vector(rows[row], rows[row + bit], each) for each in masks
                ]
        return context.make_tuple(builder, columns, rows)

    return columns(array, types.intp, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, start: Any) -> Any:
    """Starts to bring that vector into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, number = _address(context, builder, signature, values), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(array, types.intp), generate


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_IR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in all lanes."""
    return _VECTOR(types.float64), lambda *call: _spread(call[1], call[3][0])


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(builder.fmul(*values[:2], flags=["contract"]), values[2], flags=["contract"])

    return _VECTOR(first, second, addend), generate


@intrinsic
def add_first(_: Any, count: Any, vector: Any, addend: Any) -> Any:
    """`addend`, with the first `count` lanes of `vector` added. The other lanes may hold anything."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counts = _spread(builder, builder.sitofp(values[0], ir.DoubleType()))
        wanted = builder.fcmp_ordered("<", _IR([float(lane) for lane in range(LANES)]), counts)
        return builder.select(wanted, builder.fadd(*values[1:]), values[2])

    return _VECTOR(types.intp, vector, addend), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _IR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f64")
        return builder.call(function, [ir.DoubleType()(-0.0), values[0]], fastmath=["reassoc"])

    return types.float64(vector), generate
