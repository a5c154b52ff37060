"""What numba does not do by itself, written in LLVM's terms."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..width import LANES


@intrinsic
def _relax(_: Any, into: Any, row: Any, source: Any, source_row: Any, cost: Any) -> Any:
    # Written in LLVM's vector operations because numba does not vectorise a loop this short.
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(array: int, row: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [args[row]])

        single = builder.insert_element(vector(ir.Undefined), args[4], ir.IntType(32)(0))
        costs = builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))
        new = builder.fadd(builder.load(address(2, 3), align=8), costs)
        old = builder.load(address(0, 1), align=8)
        builder.store(builder.select(builder.fcmp_ordered("<", new, old), new, old), address(0, 1), align=8)

    return types.void(into, types.int64, source, types.int64, types.float64), generate


NATIVE: dict[str, Any] = {"relax": _relax}
"""What takes the place of the kernels of these names in compiled code."""
