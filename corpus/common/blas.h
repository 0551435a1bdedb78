/* Times a BLAS routine of doubles, through the protocol of a generated driver: define run(), get main().
   With UPDATED set to an input's position, `out` starts each run as a copy of that input; otherwise it is a scalar.
   With ON_DEVICE, every array is on an OpenCL device before the clock starts, and the vector that the routine
   updates is read back after it stops. */
#ifndef BLAS_H
#define BLAS_H

#include "support.h"

#ifdef ON_DEVICE
#define CL_TARGET_OPENCL_VERSION 120
#include <clblast_c.h>
static cl_command_queue queue;
#else
#include <cblas.h>
#endif

typedef struct {
  int64_t rank, shape[2], count;
  double *data;
  void *memory;
} Array;

/* Gives 0 if the routine succeeds. */
static int run(const Array *in, Array *out);

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "cannot %s\n", what);
  exit(2);
}

static int read_array(Array *array) {
  char header[7];
  if (!fread(header, sizeof header, 1, stdin)) return 0;
  /* A whole number only gives the size of the other inputs. */
  if (!memcmp(header + 2, "\0 i64", 5)) return fread(array->shape, 8, 1, stdin) && read_array(array);
  *array = (Array){header[2], {1, 1}, 0, NULL, NULL};
  require(array->rank <= 2 && !memcmp(header + 3, " f64", 4), "take an input of this type");
  require(fread(array->shape, 8, array->rank, stdin) == (size_t)array->rank, "read a shape");
  array->count = array->shape[0] * array->shape[1];
  array->data = allocate(8 * array->count);
  require(fread(array->data, 8, array->count, stdin) == (size_t)array->count, "read an input");
  return 1;
}

#ifdef ON_DEVICE
/* The device that Rosetta takes: that of the number in ROSETTA_DEVICE, or the first GPU, or else the first. */
static cl_context open_device(void) {
  cl_platform_id platforms[8];
  cl_device_id devices[64];
  cl_uint platform_count = 0, count = 0, found, chosen = 0;
  clGetPlatformIDs(8, platforms, &platform_count);
  for (cl_uint i = 0; i < MIN(platform_count, 8); i++)
    if (!clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, 8, devices + count, &found)) count += MIN(found, 8);
  for (cl_uint i = count; i-- > 0;) {
    cl_device_type type = 0;
    clGetDeviceInfo(devices[i], CL_DEVICE_TYPE, sizeof type, &type, NULL);
    if (type & CL_DEVICE_TYPE_GPU) chosen = i;
  }
  const char *choice = getenv("ROSETTA_DEVICE");
  if (choice && *choice) require(sscanf(choice, "%u", &chosen) == 1, "choose a device except by its number");
  require(chosen < count, "find the OpenCL device");
  cl_context context = clCreateContext(NULL, 1, devices + chosen, NULL, NULL, NULL);
  queue = clCreateCommandQueue(context, devices[chosen], 0, NULL);
  return context;
}

static void upload(Array *array) {
  static cl_context context;
  if (!context) context = open_device();
  if (!array->memory) array->memory = clCreateBuffer(context, CL_MEM_READ_WRITE, 8 * array->count, NULL, NULL);
  require(!clEnqueueWriteBuffer(queue, array->memory, CL_TRUE, 0, 8 * array->count, array->data, 0, NULL, NULL), "upload");
}

/* Waits for the routine, and reads its result if that is `wanted`. */
static void finish(Array *array, int wanted) {
  require(!clFinish(queue), "finish");
  if (wanted)
    require(!clEnqueueReadBuffer(queue, array->memory, CL_TRUE, 0, 8 * array->count, array->data, 0, NULL, NULL), "read");
}
#else
#define upload(array) (void)(array)
#define finish(array, wanted) (void)(array)
#endif

int main(int argc, char **argv) {
  Array in[8], out = {0, {1, 1}, 1, NULL, NULL};
  for (int i = 0; i < 8 && read_array(&in[i]); i++) upload(&in[i]);
  double zero = 0, *first = &zero;
#ifdef UPDATED
  out = (Array){1, {in[UPDATED].count, 1}, in[UPDATED].count, NULL, NULL};
  first = in[UPDATED].data;
#endif
  out.data = allocate(8 * out.count);
  int runs = argc == 5 ? atoi(argv[2]) : 0;
  FILE *times = runs ? fopen(argv[4], "w") : NULL;
  for (int r = 0; r <= runs; r++) {
    memcpy(out.data, first, 8 * out.count);
    upload(&out);
    double start = now_ms();
    require(!run(in, &out), "run the routine");
    finish(&out, !out.rank);
    if (times && r) fprintf(times, "%.3f\n", 1e3 * (now_ms() - start));
  }
  finish(&out, 1);
  printf("b%c%c f64", 2, (int)out.rank);
  fwrite(out.shape, 8, out.rank, stdout);
  fwrite(out.data, 8, out.count, stdout);
  return times && fclose(times);
}

#endif
