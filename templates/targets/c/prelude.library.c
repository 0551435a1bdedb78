// What the exported functions of a library need.

// @helper status_of
// The number of the kind of error that a report names, as the header lists them.
static inline int status_of(const char *report) {
    static const char *const kinds[] = {
        "LENGTH ERROR: ", "RANK ERROR: ", "INDEX ERROR: ", "DOMAIN ERROR: ",
        "VALUE ERROR: ", "SYNTAX ERROR: ", "LIMIT ERROR: ", "NOT SUPPORTED: ",
    };
    for (; *report; report++)
        for (int kind = 0; kind < 8; kind++)
            if (!strncmp(report, kinds[kind], strlen(kinds[kind]))) return kind + 1;
    return 7;
}

// @helper check_shape
static inline void check_shape(struct failure *failure, int rank, const int64_t *shape) {
    for (int axis = 0; axis < rank; axis++) {
        if (shape[axis] < 0) record_error(failure, "DOMAIN ERROR: a length cannot be %lld", (long long)shape[axis]);
        if (shape[axis] > INT64_C(1) << 40) record_error(failure, "LIMIT ERROR: a length of %lld is too large", (long long)shape[axis]);
    }
}

// @helper py_functions py_part py_entry py_type py_call py_take py_give py_release py_adopt py_raise py_after_fork
// The part of CPython's stable ABI that is used, declared here so that building needs no Python headers.
typedef struct py_object PyObject;
typedef struct {
    void *buf;
    PyObject *obj;
    intptr_t len, itemsize;
    int readonly, ndim;
    char *format;
    intptr_t *shape, *strides, *suboffsets;
    void *internal;
} Py_buffer;
typedef struct {
    const char *name;
    PyObject *(*function)(PyObject *, PyObject *const *, intptr_t);
    int flags;
    const char *doc;
} PyMethodDef;
enum { METH_FASTCALL = 0x80, PyBUF_C_CONTIGUOUS = 0x38 };
extern PyObject *PyExc_TypeError;
PyObject *PyBool_FromLong(long), *PyFloat_FromDouble(double), *PyLong_FromLongLong(long long), *PyTuple_New(intptr_t);
PyObject *PyCapsule_New(void *, const char *, void (*)(PyObject *)), *PyCFunction_NewEx(PyMethodDef *, PyObject *, PyObject *);
PyObject *PyErr_Occurred(void), *PyObject_CallFunction(PyObject *, const char *, ...);
void *PyCapsule_GetPointer(PyObject *, const char *), *PyEval_SaveThread(void);
void PyEval_RestoreThread(void *), PyBuffer_Release(Py_buffer *), Py_IncRef(PyObject *), Py_DecRef(PyObject *);
void PyErr_SetString(PyObject *, const char *);
int PyObject_GetBuffer(PyObject *, Py_buffer *, int), PyTuple_SetItem(PyObject *, intptr_t, PyObject *);
double PyFloat_AsDouble(PyObject *);
long long PyLong_AsLongLong(PyObject *);

struct py_type {
    enum { PY_BOOL, PY_U8, PY_I32, PY_I64, PY_F32, PY_F64, PY_CHAR } elem;
    int rank;
};

// An argument or a result.
struct py_part {
    union {
        void *items;
        bool as_bool, *bool_items;
        uint8_t as_u8, *u8_items;
        int32_t as_i32, *i32_items;
        int64_t as_i64, *i64_items;
        float as_f32, *f32_items;
        double as_f64, *f64_items;
        uint32_t as_char, *char_items;
    };
    int64_t shape[64];
    Py_buffer view;
};

struct py_entry {
    int (*run)(const struct py_part *given, struct py_part *made, char *message);
    int params, results;
    const struct py_type *types;
};

static PyObject *py_adopt, *py_raise;

// Borrows an array's memory, or reads a number. The caller has seen to the type of the elements.
static bool py_take(PyObject *value, struct py_type type, struct py_part *part) {
    static const int sizes[] = {1, 1, 4, 8, 4, 8, 4};
    if (type.rank) {
        if (PyObject_GetBuffer(value, &part->view, PyBUF_C_CONTIGUOUS)) return false;
        if (part->view.ndim != type.rank || part->view.itemsize != sizes[type.elem]) {
            PyBuffer_Release(&part->view);
            PyErr_SetString(PyExc_TypeError, "an array has the wrong type or rank");
            return false;
        }
        part->items = part->view.buf;
        for (int axis = 0; axis < type.rank; axis++) part->shape[axis] = part->view.shape[axis];
        return true;
    }
    switch (type.elem) {
    case PY_BOOL: part->as_bool = PyLong_AsLongLong(value); break;
    case PY_U8: part->as_u8 = PyLong_AsLongLong(value); break;
    case PY_I32: part->as_i32 = PyLong_AsLongLong(value); break;
    case PY_I64: part->as_i64 = PyLong_AsLongLong(value); break;
    case PY_F32: part->as_f32 = PyFloat_AsDouble(value); break;
    case PY_F64: part->as_f64 = PyFloat_AsDouble(value); break;
    case PY_CHAR: part->as_char = PyLong_AsLongLong(value); break;
    }
    return !PyErr_Occurred();
}

static void py_release(PyObject *owner) { release(PyCapsule_GetPointer(owner, NULL)); }

// A number, or an array that takes over the result's memory.
static PyObject *py_give(struct py_type type, const struct py_part *part) {
    if (type.rank) {
        PyObject *owner = PyCapsule_New(part->items, NULL, py_release), *shape = PyTuple_New(type.rank);
        if (!owner) release(part->items);
        for (int axis = 0; shape && axis < type.rank; axis++) PyTuple_SetItem(shape, axis, PyLong_FromLongLong(part->shape[axis]));
        return PyObject_CallFunction(py_adopt, "NKiN", owner, (unsigned long long)(uintptr_t)part->items, (int)type.elem, shape);
    }
    switch (type.elem) {
    case PY_BOOL: return PyBool_FromLong(part->as_bool);
    case PY_U8: return PyLong_FromLongLong(part->as_u8);
    case PY_I32: return PyLong_FromLongLong(part->as_i32);
    case PY_I64: return PyLong_FromLongLong(part->as_i64);
    case PY_F32: return PyFloat_FromDouble(part->as_f32);
    case PY_F64: return PyFloat_FromDouble(part->as_f64);
    default: return PyLong_FromLongLong(part->as_char);
    }
}

// Runs an entry point without the interpreter's lock, and gives the tuple of its results.
static PyObject *py_call(PyObject *self, PyObject *const *args, intptr_t count) {
    const struct py_entry *entry = PyCapsule_GetPointer(self, NULL);
    if (count != entry->params) {
        PyErr_SetString(PyExc_TypeError, "the number of arguments is wrong");
        return NULL;
    }
    struct py_part given[entry->params + 1], made[entry->results + 1];
    char message[512];
    int taken = 0, status = 0;
    while (taken < count && py_take(args[taken], entry->types[taken], &given[taken])) taken++;
    if (taken == count) {
        void *thread = PyEval_SaveThread();
        status = entry->run(given, made, message);
        PyEval_RestoreThread(thread);
    }
    for (int at = 0; at < taken; at++)
        if (entry->types[at].rank) PyBuffer_Release(&given[at].view);
    if (taken < count) return NULL;
    if (status) return PyObject_CallFunction(py_raise, "y", message);
    PyObject *results = PyTuple_New(entry->results);
    for (int at = 0; at < entry->results; at++) {
        struct py_type type = entry->types[count + at];
        PyObject *result = results ? py_give(type, &made[at]) : NULL;
        if (!results && type.rank) release(made[at].items);
        if (result) PyTuple_SetItem(results, at, result);
        else Py_DecRef(results), results = NULL;
    }
    return results;
}

#ifdef _OPENMP
int pthread_atfork(void (*)(void), void (*)(void), void (*)(void));
void omp_set_num_threads(int);

// OpenMP's threads do not survive a fork, and the child would wait for them for ever.
static void py_after_fork(void) { omp_set_num_threads(1); }
#endif

static PyObject *py_functions(const struct py_entry *entries, int count, PyObject *adopt, PyObject *raise_error) {
    static PyMethodDef method = {"entry", py_call, METH_FASTCALL, NULL};
#ifdef _OPENMP
    if (!py_adopt) pthread_atfork(NULL, NULL, py_after_fork);
#endif
    Py_IncRef(py_adopt = adopt);
    Py_IncRef(py_raise = raise_error);
    PyObject *functions = PyTuple_New(count);
    for (int at = 0; functions && at < count; at++) {
        PyObject *entry = PyCapsule_New((void *)&entries[at], NULL, NULL);
        PyTuple_SetItem(functions, at, entry ? PyCFunction_NewEx(&method, entry, NULL) : NULL);
        Py_DecRef(entry);
    }
    return functions;
}
