// Input and output: as text for a program that stands alone, and in binary for the harness.

// @helper write_$E
static inline void write_$E($T x, bool first) { printf(first ? "%lld" : " %lld", (long long)x); }

// @helper write_f32
static inline void write_f32(float x, bool first) { printf(first ? "%.7g" : " %.7g", x); }

// @helper write_f64
static inline void write_f64(double x, bool first) { printf(first ? "%.10g" : " %.10g", x); }

// @helper write_char
static inline void write_char(uint32_t c, bool first) {
    (void)first;
    int more = (c > 0x7F) + (c > 0x7FF) + (c > 0xFFFF);
    putchar(more ? (0xFF80 >> more & 0xFF) | c >> 6 * more : c);
    while (more--) putchar(0x80 | (c >> 6 * more & 0x3F));
}

// @helper show_scalar_$E
static void show_scalar_$E($T x) {
    write_$E(x, true);
    putchar('\n');
}

// @helper show_$E
// Prints a row to a line.
static void show_$E(int rank, const int64_t *shape, const $T *items) {
    int64_t rows = 1, width = rank ? shape[rank - 1] : 1;
    for (int axis = 0; axis + 1 < rank; axis++) rows *= shape[axis];
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t i = 0; i < width; i++) write_$E(items[row * width + i], i == 0);
        putchar('\n');
    }
}

// @helper read_$E
static inline $T read_$E(const char *text, char **end) { return strtoll(text, end, 10); }

// @helper read_f32
static inline float read_f32(const char *text, char **end) { return strtod(text, end); }

// @helper read_f64
static inline double read_f64(const char *text, char **end) { return strtod(text, end); }

// @helper parse_scalar_$E
static $T parse_scalar_$E(const char *text) {
    char *end;
    $T value = read_$E(text, &end);
    if (end == text || end[strspn(end, " \t\n")]) fail("cannot read the argument '%s'", text);
    return value;
}

// @helper parse_$E
// Reads an argument: a vector's elements, or a larger array's extents and then its elements.
static $T *parse_$E(const char *text, int rank, int64_t **extents) {
    $T *items = reserve(NULL, strlen(text) + 1, sizeof *items);
    char *next = (char *)text, *end;
    double wanted = 1;
    for (int axis = 0; rank > 1 && axis < rank; axis++) {
        *extents[axis] = llabs(strtoll(next, &next, 10));
        wanted *= *extents[axis];
    }
    int64_t n = 0;
    for (;; n++, next = end) {
        items[n] = read_$E(next, &end);
        if (end == next) break;
    }
    if (next[strspn(next, " \t\n")] || (rank != 1 && n != wanted)) fail("cannot read the argument '%s'", text);
    if (rank == 1) *extents[0] = n;
    return items;
}

// @helper parse_char
// Reads the characters of an argument in UTF-8, as a scalar or a vector.
static uint32_t *parse_char(const char *text, int rank, int64_t **extents) {
    uint32_t *items = reserve(NULL, strlen(text) + 1, sizeof *items);
    int64_t n = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (n > 0 && *c >> 6 == 2) items[n - 1] = items[n - 1] << 6 | (*c & 0x3F);
        else items[n++] = *c & (*c < 0x80 ? 0x7F : *c < 0xE0 ? 0x1F : *c < 0xF0 ? 0x0F : 0x07);
    }
    if (rank > 1 || (rank == 0 && n != 1)) fail("the argument '%s' has the wrong shape", text);
    if (rank == 1) *extents[0] = n;
    return items;
}

// @helper is_quiet
// Set during all timed runs but the last, so that values are written once.
static bool is_quiet;

// @helper put_$E
static void put_$E(int rank, const int64_t *shape, const $T *items) {
    if (is_quiet) return;
    printf("b%c%c%4s", 2, rank, strcmp("$E", "char") ? "$E" : "u32");
    if (rank) fwrite(shape, sizeof *shape, rank, stdout);
    fwrite(items, sizeof *items, volume(rank, shape), stdout);
}

// @helper get_$E
static $T *get_$E(int rank, int64_t **extents) {
    char header[7];
    int64_t shape[256];
    bool whole = fread(header, sizeof header, 1, stdin) && fread(shape, sizeof *shape, rank, stdin) == (size_t)rank;
    if (!whole) exit(2);
    for (int axis = 0; axis < rank; axis++) *extents[axis] = shape[axis];
    int64_t count = volume(rank, shape);
    $T *items = reserve(NULL, count, sizeof *items);
    if (fread(items, sizeof *items, count, stdin) != (size_t)count) exit(2);
    return items;
}

// @helper microseconds
static double microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}
