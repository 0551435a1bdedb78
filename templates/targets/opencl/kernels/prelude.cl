// Each section is included only in the programs that use one of its names. A macro serves scalars and vectors alike.

// @import atom_add atom_cmpxchg
#pragma OPENCL EXTENSION cl_khr_int64_base_atomics : enable

// @helper MAX_LENGTH
// Up to this length, arithmetic on indices cannot overflow.
#define MAX_LENGTH (1L << 40)

// @helper SWAP
#define SWAP(type, a, b) do { global type *moved = a; a = b; b = moved; } while (0)

// @helper LOAD STORE
// A vector, by its width and its first element. PoCL's own vloadn and vstoren move it in pieces.
#ifdef POCL_DEVICE_ADDRESS_BITS
#define LOAD(n, first) ({ __typeof__(vload##n(0, &first)) loaded; __builtin_memcpy(&loaded, &first, sizeof loaded); loaded; })
#define STORE(n, first, lanes) ({ __auto_type moved = lanes; __builtin_memcpy(&first, &moved, sizeof moved); })
#else
#define LOAD(n, first) vload##n(0, &first)
#define STORE(n, first, lanes) vstore##n(lanes, 0, &first)
#endif

// @helper LESSER
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

// @helper GREATER
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

// @helper MAGNITUDE
#define MAGNITUDE(x) ((x) < 0 ? -(x) : (x))

// @helper IS_ACROSS
// Whether a remainder has the opposite sign to its divisor.
#define IS_ACROSS(rest, b) (((rest) != 0) & (((rest) < 0) != ((b) < 0)))

// @helper FLOOR_DIV
#define FLOOR_DIV(a, b) (IS_ACROSS((a) % (b), b) ? (a) / (b) - 1 : (a) / (b))

// @helper FLOOR_MOD
#define FLOOR_MOD(a, b) (IS_ACROSS((a) % MAGNITUDE(b), b) ? (a) % MAGNITUDE(b) + (b) : (a) % MAGNITUDE(b))

// @helper FLOAT_MOD
#define FLOAT_MOD(a, b) (IS_ACROSS(fmod(a, b), b) ? fmod(a, b) + (b) : fmod(a, b))

// @helper IS_CLOSE
#define IS_CLOSE(a, b, tolerance) (fabs((a) - (b)) <= (tolerance) * GREATER(fabs(a), fabs(b)))

// @helper NEAR_FLOOR ROUNDED
// The floor, except that a number just below an integer counts as that integer.
#define ROUNDED(x) floor((x) + 0.5f)
#define NEAR_FLOOR(x, tolerance) (ROUNDED(x) - (x) > (tolerance) * GREATER(fabs(x), 1) ? ROUNDED(x) - 1 : ROUNDED(x))

// @helper AGREE
// The common length of two, of which one may be 1 and then extends.
#define AGREE(m, n) ((m) == 1 ? (n) : (m))

// @helper STRETCH
#define STRETCH(i, n) ((n) == 1 ? 0 : (i))

// @helper gcd
long gcd(long a, long b) {
    while (b != 0) {
        long rest = a % MAGNITUDE(b);
        a = b;
        b = rest;
    }
    return MAGNITUDE(a);
}

// @helper run_start
// The first of `count` points that a work-item takes.
long run_start(long count, long item) {
    long items = get_global_size(0);
    return LESSER(item * ((count + items - 1) / items), count);
}

// @helper is_first_failure
// Writes a check's number to the status, unless it holds one. The number -1 asks for more room.
bool is_first_failure(global long *status, int number) {
    return atomic_cmpxchg((volatile global int *)status, 0, number) == 0;
}

// @helper capped_product
long capped_product(long a, long b) { return mad_sat(a, b, 0L); }

// @helper lacks_room
// Whether an array is too large for its slice of the scratch buffer. If so, it asks the host for more.
bool lacks_room(global long *status, long room, long bytes) {
    if (bytes > room && is_first_failure(status, -1)) status[1] = bytes;
    return bytes > room;
}
