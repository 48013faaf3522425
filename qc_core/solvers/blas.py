"""Matrix products inside kernels, in place and on corners of larger arrays.

`np.dot` would copy a corner and cannot add to its result. These go to SciPy's BLAS directly.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_ROUTINES = {types.float32: "sgemm", types.float64: "dgemm"}
for _name in _ROUTINES.values():
    _address = get_cython_function_address("scipy.linalg.cython_blas", _name)
    binding.add_symbol(f"qcluster_{_name}", _address)

AS_IS, TRANSPOSED = ord("N"), ord("T")


def _gemm(
    _: Any,
    m: Any,
    n: Any,
    k: Any,
    alpha: Any,
    a: Any,
    op_a: Any,
    b: Any,
    op_b: Any,
    beta: Any,
    c: Any,
) -> Any:
    """c[:m, :n] = alpha · op_a(a)[:m, :k] · op_b(b)[:k, :n] + beta · c[:m, :n]."""
    if not all(x.ndim == 2 and x.layout == "C" and x.dtype == c.dtype for x in (a, b, c)):
        return None
    size, scalar, flag = types.int32, c.dtype, types.uint8
    signature = types.void(size, size, size, scalar, a, flag, b, flag, scalar, c)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def pointers(i: int) -> list[Any]:
            """Fortran takes a number by reference, and a matrix as its data and row length."""
            if not isinstance(signature.args[i], types.Array):
                return [cgutils.alloca_once_value(builder, values[i])]
            array = context.make_array(signature.args[i])(context, builder, values[i])
            width = builder.trunc(builder.extract_value(array.shape, 1), ir.IntType(32))
            return [array.data, cgutils.alloca_once_value(builder, width)]

        # Read by columns, our matrices are their transposes: cᵀ = bᵀ aᵀ.
        order = (7, 5, 1, 0, 2, 3, 6, 4, 8, 9)
        arguments = [builder.bitcast(p, cgutils.voidptr_t) for i in order for p in pointers(i)]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(arguments))
        name = f"qcluster_{_ROUTINES[c.dtype]}"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return signature, generate


def _subtract_row(_: Any, matrix: Any, target: Any, factor: Any, source: Any) -> Any:
    """matrix[target, :32] −= factor · matrix[source, :32], in vector registers.

    The compiler would not vectorise this itself, as it cannot tell that the rows differ.
    """
    signature = types.void(matrix, types.intp, matrix.dtype, types.intp)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(matrix)(context, builder, values[0]).data
        row = ir.VectorType(values[2].type, ROW)
        to, of = (
            builder.bitcast(builder.gep(data, [builder.mul(i, i.type(ROW))]), row.as_pointer())
            for i in (values[1], values[3])
        )
        first = builder.insert_element(row(ir.Undefined), values[2], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), ROW)(None))
        product = builder.fmul(spread, builder.load(of, align=4), flags=["contract"])
        builder.store(builder.fsub(builder.load(to, align=4), product, flags=["contract"]), to, 4)

    return signature, generate


ROW = 32  # the width of the matrices that `subtract_row` takes
gemm: Any = intrinsic(_gemm)
subtract_row: Any = intrinsic(_subtract_row)
