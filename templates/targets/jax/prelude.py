# @import np
import jax
import numpy as np
# @import jnp
from jax import numpy as jnp
# @import checkify
from jax.experimental import checkify
# @import jax

jax.config.update("jax_enable_x64", True)
# @helper jitted
def jitted(program: Callable[..., Any]) -> Callable[..., Any]:
    """Compile once for each set of shapes and of integer arguments."""
    compiled: dict[tuple[int, ...], Any] = {}

    @functools.wraps(program)
    def run(*args: Any) -> Any:
        fixed = tuple(at for at, arg in enumerate(args) if isinstance(arg, (int, np.int64)))
        args = tuple(arg if at in fixed else traceable(arg) for at, arg in enumerate(args))
        if fixed not in compiled:
            compiled[fixed] = jax.jit(checkify.checkify(program), static_argnums=fixed)
        try:
            error, results = compiled[fixed](*args)
        except (IndexError, TypeError, ValueError, ZeroDivisionError):
            # Tracing also enters the branches that a run would skip, where shapes need not fit.
            with jax.disable_jit():
                return stepwise(program, args)
        if message := error.get():
            raise ProgramError("{}", message.removesuffix(" (`check` failed)"))
        return results

    return run


def traceable(arg: Any) -> Any:
    return jnp.asarray(codes(arg) if isinstance(arg, str) else arg)


def stepwise(program: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    try:
        return program(*args)
    except checkify.JaxRuntimeError as error:
        raise ProgramError("{}", str(error).removesuffix(" (`check` failed)")) from None


# @helper divide
def divide(x: Any, y: Any) -> Any:
    """x / y, where 0 / 0 is 1."""
    return jnp.where((x == 0) & (y == 0), 1, jnp.divide(x, y))


# @helper close
def close(a: Any, b: Any, tolerance: float) -> Any:
    """Tolerant equality."""
    return abs(a - b) <= tolerance * jnp.maximum(abs(a), abs(b))


# @helper near_floor
def near_floor(x: Any, tolerance: float) -> Any:
    """Tolerant floor."""
    nearest = jnp.floor(x + 0.5)
    return nearest - (nearest - x > tolerance * jnp.maximum(1, abs(x)))


# @helper gamma
def gamma(x: Any) -> Any:
    return jax.scipy.special.gamma(x)


# @helper grade_rows
def grade_rows(keys: Any) -> Any:
    return jnp.lexsort(keys.T[::-1]) if keys.size else jnp.arange(len(keys))


# @helper first_failure
def first_failure(values: Any, holds: Any) -> Any:
    return values.ravel()[holds.argmin()] if values.size else jnp.asarray(0)


# @helper scatter
def scatter(array: Any, indices: tuple[Any, ...], values: Any) -> Any:
    """Of several writes to one element the last stays, which `.at[].set` does not promise."""
    count = len(indices[0])
    if count == 0 or array.size == 0:
        return array
    last = jnp.full(array.shape, -1).at[indices].max(jnp.arange(count))
    return jnp.where(last < 0, array, jnp.broadcast_to(jnp.asarray(values, array.dtype), count)[last])


# @helper evaluate
def evaluate(program: Callable[..., Any], args: list[Any]) -> Any:
    return jax.block_until_ready(program(*args))


