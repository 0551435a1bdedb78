# Each section is included only in the programs that use one of its names.

# @import collections
import collections
# @import functools
import functools
# @import json
import json
# @import math
import math
# @import os
import os
# @import sys
import sys
# @import time
import time
# @import Any
from typing import Any

# @import np
import numpy as np
# @import cl
import pyopencl as cl


# @helper MAX_LENGTH
# Up to this length, arithmetic on indices cannot overflow.
MAX_LENGTH = 1 << 40


# @helper INT64_MIN INT64_MAX
INT64_MIN, INT64_MAX = -(1 << 63), (1 << 63) - 1


# @helper Failure
class Failure(Exception):
    """A check that failed."""


# @helper wrapped
def wrapped(dtype: Any, x: Any) -> int:
    """The integer of that type with the same low bits."""
    limits = np.iinfo(dtype)
    whole = int(x) if isinstance(x, int) or np.isfinite(x) else 0
    return (whole - limits.min) % (limits.max - limits.min + 1) + limits.min


# @helper typed
def typed(dtype: Any, x: Any) -> Any:
    return dtype(wrapped(dtype, x) if issubclass(dtype, np.integer) else x)


# @helper is_close
def is_close(a: Any, b: Any, tolerance: Any) -> Any:
    return abs(a - b) <= tolerance * max(abs(a), abs(b))


# @helper near_floor
def near_floor(x: Any, tolerance: Any) -> Any:
    """The floor, except that a number just below an integer counts as that integer."""
    nearest = np.floor(x + 0.5)
    return nearest - 1 if nearest - x > tolerance * max(1, abs(x)) else nearest


# @helper gamma
def gamma(x: Any) -> float:
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan


# @helper agree
def agree(m: int, n: int) -> int:
    """The common length of two, of which one may be 1 and then extends."""
    return n if m == 1 else m


# @helper stretch
def stretch(i: int, n: int) -> int:
    return 0 if n == 1 else i


# @helper grade
def grade(keys: Any, descending: bool) -> Any:
    """The indices that sort a vector or a matrix's rows. Equal keys keep their order."""
    columns = np.atleast_2d((keys[::-1] if descending else keys).T)
    order = np.lexsort([np.arange(len(keys)), *columns[::-1]])
    return len(keys) - 1 - order[::-1] if descending else order


# @helper QUEUES
# The queue, once there is one. Modules that share this list can pass each other arrays on the device.
QUEUES: list[Any] = []


# @helper the_device Device
class Device:
    """The chosen device, with the kernels built for it."""

    def __init__(self) -> None:
        found = [each for platform in cl.get_platforms() for each in platform.get_devices()]
        if choice := os.environ.get("ROSETTA_DEVICE", "").lower():
            found = found[int(choice) :] if choice.isdigit() else [d for d in found if choice in d.name.lower()]
        else:
            found.sort(key=lambda each: not each.type & cl.device_type.GPU)
        if not found:
            raise Failure("no OpenCL device is found")
        if not QUEUES:
            QUEUES.append(cl.CommandQueue(cl.Context(found[:1])))
        self.queue, self.context, self.info = QUEUES[0], QUEUES[0].context, QUEUES[0].device
        if USES_DOUBLES and not self.info.double_fp_config:
            raise Failure("NOT SUPPORTED: the device has no doubles: translate with --float f32")
        if (atomics := "cl_khr_int64_base_atomics") in SOURCE and atomics not in self.info.extensions:
            raise Failure(f"NOT SUPPORTED: the device lacks {atomics}, which a scatter needs")
        built = cl.Program(self.context, SOURCE).build(options=["-w"])
        self.kernels = {name: cl.Kernel(built, name) for name in KERNELS}
        self.room = dict.fromkeys(KERNELS, 256)
        self.status = self.memory(8 * STATUS_LENGTH)
        cl.enqueue_copy(self.queue, self.status, np.zeros(STATUS_LENGTH, np.int64))

    def memory(self, size: int) -> Any:
        if size > self.info.max_mem_alloc_size:
            raise Failure("LIMIT ERROR: an array does not fit in the device's memory")
        return cl.Buffer(self.context, cl.mem_flags.READ_WRITE, max(size, 1))

    def launch(self, name: str, points: int, *arguments: Any) -> int:
        """Runs a kernel over that many points, again if it lacks room for its arrays, and tells how many groups ran."""
        kernel = self.kernels[name]
        size, group_points, unit_groups, item_slices, group_slices, can_fail = KERNELS[name]
        most = kernel.get_work_group_info(cl.kernel_work_group_info.WORK_GROUP_SIZE, self.info)
        groups = min(-(-points // group_points), self.info.max_compute_units * unit_groups or 1, MAX_GROUPS)
        budget = min(1 << 28, self.info.max_mem_alloc_size)
        while groups:
            room, extra = self.room[name], [self.status] if can_fail else []
            while size > most or (size > 1 and size * item_slices * room > budget):
                size //= 2
            if slices := size * item_slices + group_slices:
                groups = max(1, min(groups, budget // (slices * room)))
                extra += [self.memory(groups * slices * room), np.int64(room)]
            kernel(self.queue, (groups * size,), (size,), *arguments, *extra)
            if not (wanted := can_fail and self.wanted_room()):
                break
            self.room[name] = 1 << (wanted - 1).bit_length()
        return int(groups)

    def wanted_room(self) -> int:
        """Raises the failure of a check, or gives the room that a work-item lacked."""
        status = np.empty(STATUS_LENGTH, np.int64)
        cl.enqueue_copy(self.queue, status, self.status)
        if not status[0]:
            return 0
        cl.enqueue_copy(self.queue, self.status, np.zeros_like(status))
        if status[0] > len(CHECKS):
            return int(status[1])
        raise Failure(CHECKS[status[0] - 1].format(*status[1:]))


@functools.cache
def the_device() -> Device:
    return Device()


# @helper Buffer
class Buffer:
    """An array's elements, which are on the host, on the device, or on both."""

    def __init__(self, dtype: Any) -> None:
        self.items = np.empty(0, dtype)
        self.release()

    def release(self) -> None:
        self.device: Any = None
        self.memory: Any = None
        self.reserve(0)

    def reserve(self, *shape: int) -> None:
        """Makes room for that many elements, whose values are lost."""
        if math.prod(shape) > 1 << 56:
            raise MemoryError
        if math.prod(shape) != self.items.size:
            self.items = np.empty(math.prod(shape), self.items.dtype)
        self.on_host, self.on_device, self.reads = True, False, 0

    def fetch(self) -> Any:
        if not self.on_host and self.items.size:
            cl.enqueue_copy(self.device.queue, self.items, self.memory)
        self.on_host = True
        return self.items

    def shaped(self, *shape: int) -> Any:
        return self.fetch()[: math.prod(shape)].reshape(shape)

    def __getitem__(self, at: int) -> Any:
        """Reads one element, or all once single reads have cost as much."""
        self.reads += 1
        if not self.on_host and self.reads << 15 < self.items.nbytes:
            cl.enqueue_copy(self.device.queue, self.items[at : at + 1], self.memory, src_offset=at * self.items.itemsize)
        else:
            self.fetch()
        return self.items[at] if self.items.dtype.kind == "f" else self.items.item(at)

    def __setitem__(self, at: int, value: Any) -> None:
        self.fetch()[at] = typed(self.items.dtype.type, value)
        self.on_device = False

    def copy_from(self, source: Buffer) -> None:
        if source.on_host or not self.items.size:
            self.items[:] = source.items[: self.items.size]
        else:
            memory = self.on(source.device, reads=False, writes=True)
            cl.enqueue_copy(source.device.queue, memory, source.memory, byte_count=self.items.nbytes)

    def on(self, where: Any, reads: bool = True, writes: bool = False) -> Any:
        """Its buffer on a device, for a command that reads or writes it."""
        if self.memory is None or self.memory.size < self.items.nbytes:
            self.device, self.memory = where, where.memory(self.items.nbytes)
        if reads and not self.on_device and self.items.size:
            cl.enqueue_copy(where.queue, self.memory, self.items)
        self.on_host, self.on_device = self.on_host and not writes, True
        return self.memory


# @helper input_of
def input_of(array: Buffer) -> Any:
    return array.on(the_device())


# @helper output_of
def output_of(array: Buffer) -> Any:
    return array.on(the_device(), reads=False, writes=True)


# @helper update_of
def update_of(array: Buffer) -> Any:
    return array.on(the_device(), writes=True)


# @helper run_kernel
def run_kernel(name: str, points: int, arguments: list[Any]) -> int:
    """Launches a kernel, and tells how many groups ran. An int is a long, a float a double, and a Buffer an input."""

    def passed(x: Any) -> Any:
        if hasattr(x, "on_device"):  # it may be another module's Buffer
            return input_of(x)
        if isinstance(x, int):
            return typed(np.int64, x)
        return np.float64(x) if isinstance(x, float) else x

    return the_device().launch(name, points, *map(passed, arguments))


# @helper run_reduction group_totals
@functools.cache
def group_totals(dtype: Any) -> Buffer:
    return Buffer(dtype)


def run_reduction(combine: np.ufunc, identity: Any, name: str, points: int, arguments: list[Any]) -> Any:
    """Launches a kernel in which each group gives a total, and combines those."""
    totals = group_totals(identity.dtype)
    totals.reserve(MAX_GROUPS)
    groups = run_kernel(name, points, [*arguments, output_of(totals)])
    total = combine.reduce(totals.shaped(groups), dtype=identity.dtype, initial=identity)
    return total if identity.dtype.kind == "f" else total.item()


# @helper given
def given(value: Any, dtype: Any, rank: int) -> list[Any]:
    """An argument as a scalar, or as a buffer and its extents."""
    if hasattr(value, "device_buffer"):
        return [value.device_buffer, *value.shape]
    array = np.asarray(value, dtype)
    if array.ndim != rank:
        raise Failure(f"RANK ERROR: an argument has rank {array.ndim}, not {rank}")
    buffer = Buffer(dtype)
    buffer.items = array.ravel()
    return [buffer, *array.shape] if rank else [buffer[0]]


# @helper show
def show(*parts: Any) -> None:
    for part in parts:
        if part.dtype == np.uint32:
            text = np.atleast_2d(part)
            print("\n".join("".join(map(chr, text[row])) for row in np.ndindex(text.shape[:-1])))
        else:
            print(part.astype(np.uint8) if part.dtype == np.bool_ else part)


# @helper as_results
def as_results(returned: Any, count: int) -> list[Any]:
    return [returned] if count == 1 else list(returned or [])


# @helper run_alone
def run_alone(function: Any, types: list[tuple[Any, int]], count: int) -> None:
    """Runs a function on the command's arguments: numbers, lists of them in brackets, or text."""
    if len(sys.argv) != len(types) + 1:
        sys.exit(f"usage: {sys.argv[0]} with {len(types)} arguments, such as 5 or '[[1, 2], [3, 4]]'")
    sys.setrecursionlimit(100_000)
    texts = zip(sys.argv[1:], types)
    inputs = [np.reshape(list(map(ord, t)), [-1] * rank) if kind == np.uint32 else json.loads(t) for t, (kind, rank) in texts]
    try:
        show(*as_results(function(*inputs), count))
    except Failure as failure:
        sys.exit(str(failure))


# @helper put QUIET
QUIET = [False]


def put(*values: Any) -> None:
    """Writes values for the harness, except during the timed runs before the last."""
    for value in values if not QUIET[0] else []:
        name = "bool" if value.dtype == np.bool_ else f"{value.dtype.kind}{8 * value.dtype.itemsize}"
        header = bytes([ord("b"), 2, value.ndim]) + name.rjust(4).encode() + np.array(value.shape, "<i8").tobytes()
        sys.stdout.buffer.write(header + value.tobytes())


# @helper drive
def drive(function: Any, types: list[tuple[Any, int]], count: int, prints: bool) -> None:
    """Runs a function for the harness."""
    sys.setrecursionlimit(100_000)
    inputs, read = [], sys.stdin.buffer.read
    for dtype, rank in types:
        shape = np.frombuffer(read(7 + 8 * rank)[7:], "<i8").tolist()
        inputs.append(np.frombuffer(read(math.prod(shape) * dtype().itemsize), dtype).reshape(shape))
    runs, times = int(sys.argv[2]) if len(sys.argv) == 5 else 0, []
    try:
        for left in range(runs, -1, -1):
            QUIET[0], started = left > 0, time.perf_counter()
            returned = function(*inputs)
            times.append(f"{1e6 * (time.perf_counter() - started)}\n")
    except Failure as failure:
        sys.exit(str(failure))
    if runs:
        with open(sys.argv[4], "w") as file:
            file.writelines(times[1:])
    put(*[np.int64(-1)] * prints, *as_results(returned, count))
