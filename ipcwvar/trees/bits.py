"""Two machine operations that numba has no name for, written as portable LLVM.

Kernels call them without the first argument. numba calls them with the types of the arguments,
and is given the signature and a function that emits the code.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD = 64  # bits


@intrinsic
def nonzero_mask(_typing: Any, array: Any, start: Any) -> Any:
    """Return a word with bit k set where ``array[start + k]`` is not zero.

    The array must be contiguous, with at least 64 elements of 64 bits from ``start`` on.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array_value, start_value = arguments
        data = context.make_array(signature.args[0])(context, builder, array_value).data
        vector_type = ir.VectorType(ir.IntType(64), WORD)
        address = builder.bitcast(builder.gep(data, [start_value]), vector_type.as_pointer())
        elements = builder.load(address, align=8)
        zeros = vector_type(None)
        is_nonzero = builder.icmp_unsigned("!=", elements, zeros)
        return builder.bitcast(is_nonzero, ir.IntType(WORD))

    return types.uint64(array, types.int64), emit


@intrinsic
def lowest_set_bit(_typing: Any, _word: Any) -> Any:
    """Return the position of the lowest bit that is set in a word, which must not be zero."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_never_zero = ir.IntType(1)(1)
        return builder.cttz(arguments[0], is_never_zero)

    return types.uint64(types.uint64), emit
