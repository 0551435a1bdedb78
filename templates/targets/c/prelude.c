// Each section is included only in the programs that use one of its names.

// @import madvise clock_gettime
#define _DEFAULT_SOURCE
// @import FLT_MAX DBL_MAX
#include <float.h>
// @import sqrt fabs floor ceil exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh tgamma pow atan2 fmod INFINITY NAN fabsf floorf ceilf sqrtf expf logf sinf cosf powf FP_FAST_FMA
#include <math.h>
// @import va_list
#include <stdarg.h>
// @import bool true false
#include <stdbool.h>
// @import int64_t int32_t uint8_t uint32_t uint64_t uintptr_t INT64_MIN INT32_MIN INT64_MAX INT32_MAX
#include <stdint.h>
// @import stderr vsnprintf stdout stdin printf putchar FILE
#include <stdio.h>
// @import NULL abs llabs malloc calloc aligned_alloc free exit abort atoi strtod strtoll size_t
#include <stdlib.h>
// @import memcpy memset strlen strcmp strspn
#include <string.h>
// @import timespec
#include <time.h>
// @import MADV_HUGEPAGE
#ifdef __linux__
#include <sys/mman.h>
#endif

// @helper simd
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed" // a loop that it leaves scalar is no fault
#endif

// @helper MAX_LENGTH
// Up to this length, arithmetic on indices cannot overflow.
#define MAX_LENGTH (INT64_C(1) << 40)

// @helper OUT_OF_MEMORY
#define OUT_OF_MEMORY "LIMIT ERROR: an array does not fit in memory"

// @helper TOO_DEEP
#define TOO_DEEP "LIMIT ERROR: calls nest too deeply"

// @helper SWAP
#define SWAP(type, a, b) do { type swapped_ = a; a = b; b = swapped_; } while (0)

// @helper fail
static inline _Noreturn void fail(const char *format, ...) {
    va_list values;
    va_start(values, format);
    #pragma omp critical
    {
        fflush(stdout);
        vfprintf(stderr, format, values);
        fputc('\n', stderr);
        _Exit(1);
    }
    abort();
}

// @helper failure record_error
struct failure {
    _Atomic int failed;
    char message[512];
};

// Keeps the first error, whichever thread meets it.
static inline void record_error(struct failure *error, const char *format, ...) {
    if (error->failed++) return;
    va_list values;
    va_start(values, format);
    vsnprintf(error->message, sizeof error->message, format, values);
    va_end(values);
}

// @helper stack_is_deep
// Whether this thread's calls have taken most of a usual stack of 8 MB.
static inline bool stack_is_deep(void) {
    static _Thread_local uintptr_t top;
    uintptr_t here = (uintptr_t)&(char){0};
    if (here > top) top = here;
    return top - here > 7000000;
}

// @helper volume
// The number of elements of an array, or -1 if that overflows.
static inline int64_t volume(int rank, const int64_t *shape) {
    double rough = 1;
    uint64_t exact = 1;
    for (int axis = 0; axis < rank; axis++) {
        rough *= shape[axis];
        exact *= shape[axis];
    }
    return rough < 1e18 ? (int64_t)exact : -1;
}

// @helper release try_reserve HEADER HUGE_PAGE
// A buffer's capacity stands in the cache line before its elements.
enum { HEADER = 64, HUGE_PAGE = 2 << 20 };

static inline void *release(void *buffer) {
    if (buffer) free((char *)buffer - HEADER);
    return NULL;
}

// A buffer with room for `count` elements, which is `buffer` if that has it; or NULL. The contents are lost.
static inline void *try_reserve(void *buffer, int64_t count, size_t size) {
    if (count < 0 || count > INT64_MAX / 64) return release(buffer);
    size_t bytes = count * size;
    if (buffer) {
        size_t capacity = *(size_t *)((char *)buffer - HEADER);
        if (bytes <= capacity) return buffer;
        // An array that grows a little at each step then seldom moves.
        if (bytes < capacity + capacity / 2) bytes = capacity + capacity / 2;
        release(buffer);
    }
    size_t unit = bytes < HUGE_PAGE ? HEADER : HUGE_PAGE, whole = ((bytes + HEADER) / unit + 1) * unit;
    size_t *block = aligned_alloc(unit, whole);
    if (!block) return NULL;
#ifdef MADV_HUGEPAGE
    if (unit == HUGE_PAGE) madvise(block, whole, MADV_HUGEPAGE);
#endif
    *block = bytes;
    return (char *)block + HEADER;
}

// @helper reserve
static inline void *reserve(void *buffer, int64_t count, size_t size) {
    buffer = try_reserve(buffer, count, size);
    if (!buffer) fail(OUT_OF_MEMORY);
    return buffer;
}

// @helper VECTOR_MATH
// Lets gcc call glibc's vector version of a function, which is within 4 ulps.
#if defined __GLIBC__ && defined __x86_64__ && !defined __clang__
#define VECTOR_MATH __attribute__((simd("notinbranch")))
#else
#define VECTOR_MATH
#endif

// @helper exp
VECTOR_MATH double exp(double);

// @helper log
VECTOR_MATH double log(double);

// @helper sin
VECTOR_MATH double sin(double);

// @helper cos
VECTOR_MATH double cos(double);

// @helper pow
VECTOR_MATH double pow(double, double);

// @helper expf
VECTOR_MATH float expf(float);

// @helper logf
VECTOR_MATH float logf(float);

// @helper sinf
VECTOR_MATH float sinf(float);

// @helper cosf
VECTOR_MATH float cosf(float);

// @helper opaque
// gcc uses the vector instructions for a minimum and a maximum only if it cannot see a constant there.
static inline double opaque(double constant) { return *(volatile double *)&constant; }

// @helper min_$E
static inline $T min_$E($T a, $T b) { return a < b ? a : b; }

// @helper max_$E
static inline $T max_$E($T a, $T b) { return a > b ? a : b; }

// @helper floor_div
static inline int64_t floor_div(int64_t a, int64_t b) { return a / b - (a % b != 0 && (a < 0) != (b < 0)); }

// @helper floor_mod
static inline int64_t floor_mod(int64_t a, int64_t b) {
    int64_t rest = b == -1 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// @helper float_mod
static inline double float_mod(double a, double b) {
    double rest = fmod(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// @helper gcd
static inline int64_t gcd(int64_t a, int64_t b) { return b == 0 ? llabs(a) : gcd(b, b == -1 ? 0 : a % b); }

// @helper is_close
static inline bool is_close(double a, double b, double tolerance) {
    return fabs(a - b) <= tolerance * max_f64(fabs(a), fabs(b));
}

// @helper near_floor
// The floor, except that a number just below an integer counts as that integer.
static inline double near_floor(double x, double tolerance) {
    double nearest = floor(x + 0.5);
    return nearest - x > tolerance * max_f64(1, fabs(x)) ? nearest - 1 : nearest;
}

// @helper divide_or_one
// In APL, 0÷0 is 1.
static inline double divide_or_one(double a, double b) { return (a == 0) & (b == 0) ? 1 : a / b; }

// @helper float_quotient
// Divides whole numbers below 2^50 exactly, and with vector instructions, which integers lack.
static inline double float_quotient(double a, double b) { return floor((a + 0.5) * (1 / b)); }

// @helper float_remainder
static inline double float_remainder(double a, double b) { return a - float_quotient(a, b) * b; }

// @helper multiply_add
static inline double multiply_add(double a, double b, double c) {
#ifdef FP_FAST_FMA
    return fma(a, b, c);
#else
    return a * b + c;
#endif
}

// @helper agree
// The common length of two, of which one may be 1 and then extends.
static inline int64_t agree(int64_t m, int64_t n) { return m == 1 ? n : m; }

// @helper stretch
// An index into an axis of length `n`, which extends if that is 1.
static inline int64_t stretch(int64_t i, int64_t n) { return n == 1 ? 0 : i; }

// @helper count_below_$E
static inline int64_t count_below_$E(const $T *sorted, int64_t n, $T value) {
    int64_t low = 0;
    for (; n > 1; n -= n / 2) low += sorted[low + n / 2] < value ? n / 2 : 0;
    return low + (n > 0 && sorted[low] < value);
}

// @helper count_up_to_$E
static inline int64_t count_up_to_$E(const $T *sorted, int64_t n, $T value) {
    int64_t low = 0;
    for (; n > 1; n -= n / 2) low += sorted[low + n / 2] <= value ? n / 2 : 0;
    return low + (n > 0 && sorted[low] <= value);
}

// @helper keyed sort_keyed
struct keyed {
    uint64_t key;
    int64_t at;
};

// A stable radix sort from the highest bits in which keys differ. `spare` has room for `n` more.
static void sort_keyed(struct keyed *items, struct keyed *spare, int64_t n) {
    if (n <= 40) {
        for (int64_t i = 1; i < n; i++) {
            struct keyed item = items[i];
            int64_t j = i;
            for (; j > 0 && items[j - 1].key > item.key; j--) items[j] = items[j - 1];
            items[j] = item;
        }
        return;
    }
    uint64_t low = UINT64_MAX, high = 0;
    for (int64_t i = 0; i < n; i++) {
        low = items[i].key < low ? items[i].key : low;
        high = items[i].key > high ? items[i].key : high;
    }
    if (low == high) return;
    int shift = 0, buckets = n < 4096 ? 256 : 2048;
    while ((high - low) >> shift >= (uint64_t)buckets) shift++;
    int64_t ends[2049];
    memset(ends, 0, (buckets + 1) * sizeof *ends);
    for (int64_t i = 0; i < n; i++) ends[((items[i].key - low) >> shift) + 1]++;
    for (int b = 0; b < buckets; b++) ends[b + 1] += ends[b];
    for (int64_t i = 0; i < n; i++) spare[ends[(items[i].key - low) >> shift]++] = items[i];
    memcpy(items, spare, n * sizeof *items);
    for (int b = 0; shift > 0 && b < buckets; b++) {
        int64_t first = b ? ends[b - 1] : 0;
        if (ends[b] - first > 1) sort_keyed(items + first, spare + first, ends[b] - first);
    }
}

// @helper float_key
// An integer that sorts as the float does, with the two zeros equal and every NaN last.
static inline uint64_t float_key(double x) {
    if (x != x) return UINT64_MAX;
    uint64_t bits;
    x += 0.0;
    memcpy(&bits, &x, sizeof bits);
    return bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}

// @helper sort_key_$E
static inline uint64_t sort_key_$E($T x) { return (uint64_t)x ^ UINT64_C(1) << 63; }

// @helper sort_key_f32
static inline uint64_t sort_key_f32(float x) { return float_key(x); }

// @helper sort_key_f64
static inline uint64_t sort_key_f64(double x) { return float_key(x); }

// @helper grade_$E
// Fills `order` with the indices that sort `n` rows of `width` keys; false if memory runs out.
static bool grade_$E(int64_t *order, const $T *keys, int64_t n, int64_t width, bool descending) {
    struct keyed few[64], *items = n <= 32 ? few : malloc(2 * n * sizeof *items);
    if (!items) return false;
    for (int64_t i = 0; i < n; i++) order[i] = i;
    for (int64_t column = width - 1; column >= 0; column--) {
        for (int64_t i = 0; i < n; i++) {
            uint64_t key = sort_key_$E(keys[order[i] * width + column]);
            items[i] = (struct keyed){descending ? ~key : key, order[i]};
        }
        sort_keyed(items, items + n, n);
        for (int64_t i = 0; i < n; i++) order[i] = items[i].at;
    }
    if (items != few) free(items);
    return true;
}

// @helper grade_integers_$E
// The same for a vector of integers, by counting if they lie close enough together.
static bool grade_integers_$E(int64_t *order, const $T *keys, int64_t n, bool descending) {
    int64_t low = INT64_MAX, high = INT64_MIN;
    for (int64_t i = 0; i < n; i++) {
        low = min_i64(low, keys[i]);
        high = max_i64(high, keys[i]);
    }
    uint64_t span = (uint64_t)high - (uint64_t)low;
    bool are_close = n > 32 && span < (uint64_t)min_i64(2 * n, 1 << 17);
    int64_t *starts = are_close ? calloc(span + 2, sizeof *starts) : NULL;
    if (!starts) return grade_$E(order, keys, n, 1, descending);
    for (int64_t i = 0; i < n; i++) starts[(descending ? high - keys[i] : keys[i] - low) + 1]++;
    for (uint64_t key = 0; key < span; key++) starts[key + 1] += starts[key];
    for (int64_t i = 0; i < n; i++) order[starts[descending ? high - keys[i] : keys[i] - low]++] = i;
    free(starts);
    return true;
}

// @helper only_$E
static inline $T only_$E($T *buffer) {
    $T value = *buffer;
    release(buffer);
    return value;
}

