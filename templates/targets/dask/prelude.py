# @import np da
import dask.array as da
import numpy as np
# @helper divide
def divide(x: Any, y: Any) -> Any:
    """x / y, where 0 / 0 is 1."""
    return np.where((x == 0) & (y == 0), 1, np.divide(x, y))[()]


# @helper gamma
def gamma(x: Any) -> Any:
    if isinstance(x, da.Array):
        return x.map_blocks(np.vectorize(scalar_gamma, otypes=[x.dtype]), dtype=x.dtype)
    return scalar_gamma(x)


# @helper codes
def codes(text: Any) -> Any:
    """Characters as code points."""
    return da.asarray(np.array(list(map(ord, text)), np.uint32) if isinstance(text, str) else text)


# @helper reshape
def reshape(array: Any, *shape: int) -> Any:
    """Dask reshapes only by joining axes or by splitting one."""
    if array.size == 0:
        return da.zeros([max(int(n), 0) for n in shape], dtype=array.dtype)
    return array.ravel().reshape([int(n) for n in shape])


# @helper settled
def settled(array: Any) -> Any:
    """Computed, in even chunks: each shift or concatenation cuts them smaller."""
    return (array.rechunk("auto") if array.size else array).persist()


# @helper roll
def roll(array: Any, shift: int, axis: int) -> Any:
    return da.roll(array, int(shift), axis) if array.size else array


# @helper take
def take(array: Any, indices: Any, axis: int) -> Any:
    shape = (*array.shape[:axis], *indices.shape, *array.shape[axis + 1 :])
    if 0 in shape:
        return da.zeros(shape, dtype=array.dtype)
    return array[(slice(None),) * axis + (indices.ravel(),)].reshape(shape)


# @helper gather
def gather(array: Any, *indices: Any) -> Any:
    position = indices[0]
    for index, extent in zip(indices[1:], array.shape[1:]):
        position = position * extent + index
    return take(reshape(array, -1), position, 0)


# @helper compress
def compress(vector: Any, keep: Any) -> Any:
    if vector.size == 0:
        return vector
    kept = vector[keep].persist().compute_chunk_sizes()
    return kept.rechunk("auto") if kept.size else da.zeros(0, dtype=vector.dtype)


# @helper first_failure
def first_failure(values: Any, holds: Any) -> Any:
    return compress(reshape(values, -1), ~reshape(holds, -1))[0]


# @helper search
def search(ascending: Any, values: Any, side: Any) -> Any:
    values = da.asarray(values)
    if ascending.size == 0 or values.size == 0:
        return da.zeros(values.shape, dtype=np.int64)
    return da.searchsorted(ascending, values.ravel(), side=side).reshape(values.shape)


# @helper fold
def fold(function: Any, array: Any, axis: Any, identity: Any) -> Any:
    def of(chunk: Any, axis: Any, keepdims: bool) -> Any:
        return function.reduce(chunk, axis, array.dtype, keepdims=keepdims, initial=identity)

    return da.reduction(array, of, of, axis, dtype=array.dtype)


# @helper scan
def scan(function: Any, array: Any, identity: Any) -> Any:
    def of(chunk: Any, axis: int) -> Any:
        return function.accumulate(chunk, axis, array.dtype)

    return da.reductions.cumreduction(of, function, identity, array, -1, array.dtype)


# @helper connect
@functools.cache
def connect() -> Any:
    """Join the cluster that ROSETTA_SCHEDULER names, if any."""
    if address := os.environ.get("ROSETTA_SCHEDULER"):
        from dask.distributed import Client

        return Client(address)
    return None


# @helper evaluate
def evaluate(program: Callable[..., Any], args: list[Any]) -> Any:
    connect()
    return da.compute(program(*args))[0]


