"""Two machine operations that numba has no name for, written as portable LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD = 64


@intrinsic
def nonzero_mask(_typing: Any, array: Any, start: Any) -> Any:
    """Bit k is set where ``array[start + k]`` is not zero, for 64 contiguous 64-bit elements."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.IntType(64), WORD)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        flags = builder.icmp_unsigned("!=", builder.load(address, align=8), vector(None))
        return builder.bitcast(flags, ir.IntType(WORD))

    return types.uint64(array, types.int64), emit


@intrinsic
def lowest_set_bit(_typing: Any, _word: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), emit
