"""`lines.regress`, compiled."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ts1core.arrays import Array
from ts1core.linalg.compiled import compiled

# A large basis is not in the cache, so each row is asked for this many entries before its use.
_LOOK_AHEAD = 24


@intrinsic
def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of cache, as data.
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.intp), emit


@compiled
def regress_lines(
    first: int,
    last: int,
    starts: Array,
    places: Array,
    values: Array,
    weights: Array,
    basis: Array,
    ridge: Array,
    least_ridge: float,
    relaxation: float,
    solutions: Array,
    residuals: Array,
) -> None:
    rank = basis.shape[1]
    longest = 1
    for line in range(first, last):
        longest = max(longest, starts[line + 1] - starts[line])
    # With the values as a last column, one product gives the system and its right-hand side.
    seen = np.empty((longest, rank + 1))
    weighted = np.empty_like(seen) if weights.size else seen
    system, solution = np.empty((rank + 1, rank + 1)), np.empty(rank + 1)
    for line in range(first, last):
        start, count = starts[line], starts[line + 1] - starts[line]
        if count == 0:
            solutions[line] = 0.0
            continue
        _gather(basis, places, values, start, count, seen)
        if weights.size:
            for entry in range(count):
                for k in range(rank + 1):
                    weighted[entry, k] = weights[start + entry] * seen[entry, k]
        np.dot(weighted[:count].T, seen[:count], system)
        _solve(system, ridge, least_ridge, solution)
        for k in range(rank):
            solutions[line, k] -= relaxation * (solution[k] + solutions[line, k])
            solution[k] = -solutions[line, k]
        if residuals.size:
            np.dot(seen[:count], solution, residuals[start : start + count])


@compiled
def _gather(
    basis: Array, places: Array, values: Array, start: int, count: int, seen: Array
) -> None:
    rank = basis.shape[1]
    for entry in range(count):
        ahead = rank * np.intp(places[min(start + entry + _LOOK_AHEAD, places.size - 1)])
        _prefetch(basis, ahead)
        _prefetch(basis, ahead + rank - 1)
        place = np.uintp(places[start + entry])
        for k in range(rank):
            seen[entry, k] = basis[place, k]
        seen[entry, rank] = values[start + entry]


@compiled
def _solve(system: Array, ridge: Array, least_ridge: float, solution: Array) -> None:
    """Set `solution` to (−x, 1), by Cholesky's factors. The last row is the right-hand side."""
    rank = ridge.size
    least = 1e-200
    for k in range(rank):
        least += least_ridge * system[k, k]
    for column in range(rank):
        pivot = system[column, column] + ridge[column] + least
        for k in range(column):
            pivot -= system[column, k] ** 2
        inverse = 1 / np.sqrt(max(pivot, least))
        system[column, column] = inverse
        for row in range(column + 1, rank + 1):
            total = system[row, column]
            for k in range(column):
                total -= system[row, k] * system[column, k]
            system[row, column] = total * inverse
    for k in range(rank):
        solution[k] = -system[rank, k]
    solution[rank] = 1.0
    for row in range(rank - 1, -1, -1):
        solution[row] *= system[row, row]
        for k in range(row):
            solution[k] -= system[row, k] * solution[row]
