"""`lines.regress` and `lines.product`, compiled."""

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
# Systems that are solved side by side: one is too small to fill the vector units.
_LANES = 8

# Its functions are called without their first parameter, which mypy cannot know.
_intrinsic: Any = intrinsic


@_intrinsic
def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args[0], *arguments)
        address = builder.bitcast(address, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of cache, as data.
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.intp), emit


@_intrinsic
def _copy_four(_context: Any, source: Any, _start: Any, target: Any, _place: Any) -> Any:
    """One vector move. A loop this short would spend its time deciding how to vectorise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        four = ir.VectorType(ir.DoubleType(), 4).as_pointer()
        origin, goal = (
            builder.bitcast(
                _address(context, builder, signature.args[at], *arguments[at : at + 2]), four
            )
            for at in (0, 2)
        )
        builder.store(builder.load(origin, align=8), goal, align=8)

    return types.void(source, types.intp, target, types.intp), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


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
    most = 1
    for batch in range(first, last, _LANES):
        most = max(most, starts[min(batch + _LANES, last)] - starts[batch])
    # With the values as a last column, one product gives the system and its right-hand side.
    # Zeros fill out the last vector, which BLAS then takes whole.
    width = rank // 4 * 4 + 4
    seen = np.zeros((most, width))
    weighted = np.zeros_like(seen) if weights.size else seen
    system, solution = np.empty((width, width)), np.ones(width)
    systems = np.zeros((rank + 1, rank + 1, _LANES))
    for batch in range(first, last, _LANES):
        lanes, offset = min(_LANES, last - batch), starts[batch]
        _gather(basis, places, values, offset, starts[batch + lanes] - offset, seen)
        if weights.size:
            for entry in range(starts[batch + lanes] - offset):
                for k in range(rank + 1):
                    weighted[entry, k] = weights[offset + entry] * seen[entry, k]
        for lane in range(lanes):
            start, end = starts[batch + lane] - offset, starts[batch + lane + 1] - offset
            if end > start:
                np.dot(weighted[start:end].T, seen[start:end], system)
            for row in range(rank + 1):
                for column in range(row + 1):
                    systems[row, column, lane] = system[row, column] if end > start else 0.0
        _solve(systems, ridge, least_ridge)
        for lane in range(lanes):
            line = batch + lane
            start, end = starts[line], starts[line + 1]
            for k in range(rank):
                move = relaxation * (systems[rank, k, lane] - solutions[line, k])
                solutions[line, k] = solutions[line, k] + move if end > start else 0.0
                solution[k] = -solutions[line, k]
            if residuals.size and end > start:
                np.dot(seen[start - offset : end - offset], solution, residuals[start:end])


@compiled
def multiply_lines(
    first: int, last: int, starts: Array, places: Array, values: Array, block: Array, out: Array
) -> None:
    width = block.shape[1]
    seen = np.empty((np.diff(starts[first : last + 1]).max() if last > first else 0, width + 1))
    for line in range(first, last):
        start, end = starts[line], starts[line + 1]
        if end > start:
            _gather(block, places, values, start, end - start, seen)
            np.dot(values[start:end], seen[: end - start], out[line])


@compiled
def _gather(
    basis: Array, places: Array, values: Array, start: int, count: int, seen: Array
) -> None:
    rank = basis.shape[1]
    own_places, own_values = places[start:], values[start:]
    for entry in range(count):
        ahead = rank * np.intp(own_places[min(entry + _LOOK_AHEAD, own_places.size - 1)])
        _prefetch(basis, ahead)
        _prefetch(basis, ahead + rank - 1)
        source, target = rank * np.intp(own_places[entry]), seen.shape[1] * entry
        if rank < 4:
            for k in range(rank):
                seen[entry, k] = basis[own_places[entry], k]
        else:
            # The last four overlap those before them.
            for k in range(0, rank - 4, 4):
                _copy_four(basis, source + k, seen, target + k)
            _copy_four(basis, source + rank - 4, seen, target + rank - 4)
        seen[entry, rank] = own_values[entry]


@compiled
def _solve(systems: Array, ridge: Array, least_ridge: float) -> None:
    """Cholesky's method on every lane. Each last row is a right-hand side, and becomes its x."""
    rank = ridge.size
    least, total = np.full(_LANES, 1e-200), np.empty(_LANES)
    for k in range(rank):
        for lane in range(_LANES):
            least[lane] += least_ridge * systems[k, k, lane]
    for column in range(rank):
        for row in range(rank + 1):
            if row < column:
                continue
            for lane in range(_LANES):
                total[lane] = systems[row, column, lane]
            for k in range(column):
                for lane in range(_LANES):
                    total[lane] -= systems[row, k, lane] * systems[column, k, lane]
            if row == column:
                for lane in range(_LANES):
                    pivot = max(total[lane] + ridge[column], 0.0) + least[lane]
                    systems[row, column, lane] = 1 / np.sqrt(pivot)
            else:
                for lane in range(_LANES):
                    systems[row, column, lane] = total[lane] * systems[column, column, lane]
    for done in range(rank):
        last = np.uintp(rank - 1 - done)
        for lane in range(_LANES):
            total[lane] = systems[rank, last, lane] * systems[last, last, lane]
        for k in range(rank - 1 - done):
            for lane in range(_LANES):
                systems[rank, k, lane] -= systems[last, k, lane] * total[lane]
        for lane in range(_LANES):
            systems[rank, last, lane] = total[lane]
