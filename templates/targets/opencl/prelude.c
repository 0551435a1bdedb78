// These sections join those of the target c, and replace its buffers.

// @import strncasecmp
#include <strings.h>
// @import cl_mem cl_kernel
#define CL_TARGET_OPENCL_VERSION 120
#ifdef __APPLE__
#include <OpenCL/opencl.h>
#else
#include <CL/cl.h>
#endif

// @helper fail
static inline _Noreturn void fail(const char *format, ...) {
    va_list values;
    va_start(values, format);
    fflush(stdout);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    _Exit(1);
}

// @helper release try_reserve HEADER header header_of
// This stands before an array's elements. They are on the host, on the device, or on both.
struct header {
    size_t capacity, bytes, item_bytes, reads;
    cl_mem memory;
    bool on_host, on_device;
};
enum { HEADER = 64 };

static inline struct header *header_of(const void *array) { return (struct header *)((char *)array - HEADER); }

static inline void *release(void *array) {
    if (!array) return NULL;
    if (header_of(array)->memory) clReleaseMemObject(header_of(array)->memory);
    free(header_of(array));
    return NULL;
}

// An array with room for `count` elements, which is `array` if that has it; or NULL. The contents are lost.
static inline void *try_reserve(void *array, int64_t count, size_t size) {
    if (count < 0 || count > INT64_MAX / 64) return release(array);
    size_t bytes = count * size;
    if (!array || header_of(array)->capacity < bytes) {
        release(array);
        struct header *header = malloc(HEADER + bytes);
        if (!header) return NULL;
        *header = (struct header){.capacity = bytes};
        array = (char *)header + HEADER;
    }
    struct header *header = header_of(array);
    *header = (struct header){header->capacity, bytes, size, 0, header->memory, true, false};
    return array;
}

// @helper device succeed
static struct {
    cl_context context;
    cl_command_queue queue;
    cl_mem status;
    cl_uint units;
    cl_ulong max_bytes;
} device;

static inline void succeed(cl_int code) {
    if (code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_INVALID_BUFFER_SIZE) fail(OUT_OF_MEMORY);
    if (code != CL_SUCCESS) fail("OpenCL failed with the code %d", code);
}

// @helper fill
static inline void fill(void *array, const void *items) {
    if (header_of(array)->bytes) memcpy(array, items, header_of(array)->bytes);
}

// @helper fetch read_back
static inline void read_back(const void *array, size_t from, size_t bytes) {
    cl_mem memory = header_of(array)->memory;
    if (bytes) succeed(clEnqueueReadBuffer(device.queue, memory, CL_TRUE, from, bytes, (char *)array + from, 0, NULL, NULL));
}

// Brings an array's elements to the host.
static inline const void *fetch(const void *array) {
    if (!header_of(array)->on_host) read_back(array, 0, header_of(array)->bytes);
    header_of(array)->on_host = true;
    return array;
}

// @helper fetch_to_change
static inline void fetch_to_change(const void *array) { header_of(fetch(array))->on_device = false; }

// @helper visible
// Brings one element to the host, or all once single reads have cost as much, and gives its position.
static inline int64_t visible(const void *array, int64_t at) {
    struct header *header = header_of(array);
    if (header->on_host) return at;
    if (++header->reads << 15 < header->bytes) read_back(array, at * header->item_bytes, header->item_bytes);
    else fetch(array);
    return at;
}

// @helper AT
#define AT(array, at) (array)[visible(array, at)]

// @helper new_memory memory_of
static inline cl_mem new_memory(size_t bytes) {
    cl_int code;
    cl_mem memory = clCreateBuffer(device.context, CL_MEM_READ_WRITE, bytes ? bytes : 1, NULL, &code);
    succeed(code);
    return memory;
}

// An array's buffer on the device, for a command that reads or writes it.
static inline cl_mem memory_of(const void *array, bool reads, bool writes) {
    struct header *header = header_of(array);
    if (!header->memory) header->memory = new_memory(header->capacity);
    if (reads && !header->on_device && header->bytes)
        succeed(clEnqueueWriteBuffer(device.queue, header->memory, CL_TRUE, 0, header->bytes, array, 0, NULL, NULL));
    header->on_device = true;
    header->on_host &= !writes;
    return header->memory;
}

// @helper copy_array
// Copies on the side that has the elements.
static inline void copy_array(void *target, const void *source) {
    size_t bytes = header_of(target)->bytes;
    if (header_of(source)->on_host || !bytes) {
        fill(target, source);
    } else {
        cl_mem from = header_of(source)->memory, to = memory_of(target, false, true);
        succeed(clEnqueueCopyBuffer(device.queue, from, to, 0, 0, bytes, 0, NULL, NULL));
    }
}

// @helper has_part
// Whether a text holds a part, in capitals or not.
static bool has_part(const char *text, const char *part) {
    for (; *text; text++)
        if (!strncasecmp(text, part, strlen(part))) return true;
    return false;
}

// @helper choose_device
static cl_device_id choose_device(void) {
    const char *choice = getenv("ROSETTA_DEVICE");
    bool is_chosen = choice && *choice, is_number = is_chosen && !choice[strspn(choice, "0123456789")];
    cl_platform_id platforms[16];
    cl_device_id devices[64];
    cl_uint platform_count = 0, count = 0, found;
    clGetPlatformIDs(16, platforms, &platform_count);
    for (cl_uint i = 0; i < platform_count && i < 16 && count < 64; i++)
        if (clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, 64 - count, devices + count, &found) == CL_SUCCESS) count += found;
    for (cl_uint i = 0; i < count && i < 64; i++) {
        char name[256] = "";
        cl_device_type type = 0;
        clGetDeviceInfo(devices[i], CL_DEVICE_NAME, sizeof name, name, NULL);
        clGetDeviceInfo(devices[i], CL_DEVICE_TYPE, sizeof type, &type, NULL);
        if (is_number ? atoi(choice) == (int)i : is_chosen ? has_part(name, choice) : (type & CL_DEVICE_TYPE_GPU) != 0)
            return devices[i];
    }
    if (!count || is_chosen) fail("no OpenCL device is found%s", is_chosen ? " that ROSETTA_DEVICE names" : "");
    return devices[0];
}

// @helper start_device clear_status
static void clear_status(void) {
    cl_long zeros[STATUS_LENGTH] = {0};
    succeed(clEnqueueWriteBuffer(device.queue, device.status, CL_TRUE, 0, sizeof zeros, zeros, 0, NULL, NULL));
}

static void start_device(void) {
    cl_int code;
    cl_device_id id = choose_device();
    cl_device_fp_config doubles = 0;
    clGetDeviceInfo(id, CL_DEVICE_DOUBLE_FP_CONFIG, sizeof doubles, &doubles, NULL);
    if (USES_DOUBLES && !doubles) fail("NOT SUPPORTED: the device has no doubles: translate with --float f32");
    static char extensions[1 << 16];
    succeed(clGetDeviceInfo(id, CL_DEVICE_EXTENSIONS, sizeof extensions, extensions, NULL));
    if (USES_LONG_ATOMICS && !strstr(extensions, "cl_khr_int64_base_atomics"))
        fail("NOT SUPPORTED: the device lacks cl_khr_int64_base_atomics, which a scatter needs");
    succeed(clGetDeviceInfo(id, CL_DEVICE_MAX_COMPUTE_UNITS, sizeof device.units, &device.units, NULL));
    succeed(clGetDeviceInfo(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof device.max_bytes, &device.max_bytes, NULL));
    device.context = clCreateContext(NULL, 1, &id, NULL, NULL, &code);
    succeed(code);
    device.queue = clCreateCommandQueue(device.context, id, 0, &code);
    succeed(code);
    device.status = new_memory(STATUS_LENGTH * sizeof(cl_long));
    clear_status();
    cl_program built = clCreateProgramWithSource(device.context, sizeof SOURCE / sizeof *SOURCE, SOURCE, NULL, &code);
    succeed(code);
    if (clBuildProgram(built, 1, &id, "-w", NULL, NULL) != CL_SUCCESS) {
        static char report[1 << 16];
        clGetProgramBuildInfo(built, id, CL_PROGRAM_BUILD_LOG, sizeof report, report, NULL);
        fail("the kernels do not build:\n%s", report);
    }
    for (struct kernel *kernel = kernels; kernel < kernels + sizeof kernels / sizeof *kernels; kernel++) {
        size_t most;
        kernel->room = 256;
        kernel->built = clCreateKernel(built, kernel->name, &code);
        succeed(code);
        succeed(clGetKernelWorkGroupInfo(kernel->built, id, CL_KERNEL_WORK_GROUP_SIZE, sizeof most, &most, NULL));
        while (kernel->group_size > most) kernel->group_size /= 2;
    }
}

// @helper run_groups
// Runs at most `*groups` groups, and tells whether they had room for their arrays. A failed check ends the program.
static bool run_groups(struct kernel *kernel, cl_uint arguments, size_t *groups) {
    size_t size = kernel->group_size, budget = device.max_bytes < 1 << 28 ? device.max_bytes : 1 << 28;
    while (size > 1 && size * kernel->item_slices > budget / kernel->room) size /= 2;
    size_t slices = size * kernel->item_slices + kernel->group_slices;
    cl_mem scratch = NULL;
    if (kernel->can_fail) succeed(clSetKernelArg(kernel->built, arguments, sizeof(cl_mem), &device.status));
    if (slices) {
        if (kernel->room > device.max_bytes / slices) fail(OUT_OF_MEMORY);
        size_t fit = budget / (slices * kernel->room);
        if (*groups > fit) *groups = fit ? fit : 1;
        scratch = new_memory(*groups * slices * kernel->room);
        succeed(clSetKernelArg(kernel->built, arguments + 1, sizeof scratch, &scratch));
        succeed(clSetKernelArg(kernel->built, arguments + 2, sizeof(cl_long), &(cl_long){kernel->room}));
    }
    succeed(clEnqueueNDRangeKernel(device.queue, kernel->built, 1, NULL, &(size_t){*groups * size}, &size, 0, NULL, NULL));
    if (!kernel->can_fail) return true;
    cl_long status[STATUS_LENGTH];
    succeed(clEnqueueReadBuffer(device.queue, device.status, CL_TRUE, 0, sizeof status, status, 0, NULL, NULL));
    if (scratch) clReleaseMemObject(scratch);
    if (!status[0]) return true;
    if ((cl_int)status[0] > 0) fail(CHECKS[status[0]], CHECK_VALUES(status));
    while (kernel->room < (size_t)status[1]) kernel->room *= 2;
    clear_status();
    return false;
}

// @helper launch
struct argument {
    const void *data;
    size_t size;
    bool reads, writes;
};
#define INPUT(array) {array, 0, true, false}
#define OUTPUT(array) {array, 0, false, true}
#define UPDATE(array) {array, 0, true, true}
#define VALUE(type, value) {&(type){value}, sizeof(type), false, false}
#define END {NULL, 0, false, false}

// Launches a kernel over a space of that many points, and tells how many groups ran.
static int64_t launch(const char *name, int64_t points, const struct argument *arguments) {
    if (!device.context) start_device();
    struct kernel *kernel = kernels;
    while (strcmp(kernel->name, name)) kernel++;
    cl_uint count = 0;
    for (; arguments->data; arguments++, count++) {
        cl_mem memory = arguments->size ? NULL : memory_of(arguments->data, arguments->reads, arguments->writes);
        succeed(clSetKernelArg(kernel->built, count, memory ? sizeof memory : arguments->size, memory ? &memory : arguments->data));
    }
    size_t groups = (points + kernel->group_points - 1) / kernel->group_points;
    size_t most = kernel->unit_groups ? device.units * kernel->unit_groups : 1;
    if (groups > most) groups = most;
    if (groups > MAX_GROUPS) groups = MAX_GROUPS;
    while (groups && !run_groups(kernel, count, &groups)) continue;
    return groups;
}

// @helper LAUNCH
#define LAUNCH(name, points, ...) launch(name, points, (struct argument[]){__VA_ARGS__, END})

// @helper UCHAR
#define UCHAR(value) VALUE(cl_uchar, value)

// @helper INT
#define INT(value) VALUE(cl_int, value)

// @helper UINT
#define UINT(value) VALUE(cl_uint, value)

// @helper LONG
#define LONG(value) VALUE(cl_long, value)

// @helper FLOAT
#define FLOAT(value) VALUE(cl_float, value)

// @helper DOUBLE
#define DOUBLE(value) VALUE(cl_double, value)

// @helper PARTIALS group_totals
// The last argument of a reduction, in which each group leaves its total.
static void *group_totals;
#define PARTIALS OUTPUT(group_totals = reserve(group_totals, MAX_GROUPS, sizeof(cl_long)))

// @helper add_$E
static inline $T add_$E($T a, $T b) { return a + b; }

// @helper mul_$E
static inline $T mul_$E($T a, $T b) { return a * b; }

// @helper and_$E
static inline $T and_$E($T a, $T b) { return a & b; }

// @helper or_$E
static inline $T or_$E($T a, $T b) { return a | b; }

// @helper xor_$E
static inline $T xor_$E($T a, $T b) { return a ^ b; }

// @helper fold_$E
// Combines the totals of the groups that have just run.
static inline $T fold_$E($T (*combine)($T, $T), $T total, int64_t groups) {
    const $T *totals = fetch(group_totals);
    for (int64_t i = 0; i < groups; i++) total = combine(total, totals[i]);
    return total;
}
