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
CHUNK = 32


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


def _subtract_chunk(_: Any, matrix: Any, target: Any, factor: Any, source: Any, start: Any) -> Any:
    """matrix[target] −= factor · matrix[source], over the CHUNK columns from `start`.

    The compiler would not keep this in vector registers itself, as the rows might overlap.
    """
    signature = types.void(matrix, types.intp, matrix.dtype, types.intp, types.intp)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array = context.make_array(matrix)(context, builder, values[0])
        width, vector = builder.extract_value(array.shape, 1), ir.VectorType(values[2].type, CHUNK)

        def chunk(row: Any) -> Any:
            offset = builder.add(builder.mul(row, width), values[4])
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        index = ir.IntType(32)
        first = builder.insert_element(vector(ir.Undefined), values[2], index(0))
        factors = builder.shuffle_vector(first, first, ir.VectorType(index, CHUNK)(None))
        old, other = (builder.load(chunk(values[i]), align=4) for i in (1, 3))
        product = builder.fmul(factors, other, flags=["contract"])
        builder.store(builder.fsub(old, product, flags=["contract"]), chunk(values[1]), align=4)

    return signature, generate


gemm: Any = intrinsic(_gemm)
subtract_chunk: Any = intrinsic(_subtract_chunk)
