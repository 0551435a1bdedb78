/* The same triple loop as for the version with reduce. */
#include "../heh-matmul1/plain.c"
