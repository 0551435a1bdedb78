// Calls the library that library.rs builds.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "stats.h"

enum { ROWS = 2000, COLUMNS = 100, THREADS = 4 };

// Picks rightly, and then with an index out of bounds that is this thread's own.
static void *pick(void *number) {
    const int64_t items[] = {10, 20, 30}, wrong = 4 + (intptr_t)number;
    int64_t *indices = malloc(ROWS * COLUMNS * sizeof *indices), *sums, rows, columns;
    char expected[64];
    stats_error error;
    for (int i = 0; i < ROWS * COLUMNS; i++) indices[i] = 2;
    assert(stats_pick(items, 3, indices, ROWS, COLUMNS, &sums, &rows, &columns, &error) == STATS_OK);
    assert(rows == ROWS && columns == COLUMNS && sums[ROWS * COLUMNS - 1] == 20 * COLUMNS && !*error.message);
    stats_free(sums);

    indices[ROWS * COLUMNS - 7] = wrong;
    assert(stats_pick(items, 3, indices, ROWS, COLUMNS, &sums, &rows, &columns, &error) == STATS_INDEX_ERROR);
    snprintf(expected, sizeof expected, " %d ", (int)wrong);
    assert(!sums && !strncmp(error.message, "stats.apl:6:", 12) && strstr(error.message, expected));
    free(indices);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (intptr_t i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, pick, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);

    double mean;
    assert(stats_mean((double[]){1, 2, 6}, 3, &mean, NULL) == STATS_OK && mean == 3);
    assert(stats_mean(NULL, -1, &mean, NULL) == STATS_DOMAIN_ERROR);

    int64_t parity, rows, columns;
    assert(stats_depth(100000000, &parity, NULL) == STATS_LIMIT_ERROR);
    assert(stats_depth(7, &parity, NULL) == STATS_OK && parity == 1);

    void *table;
    assert(stats_table(1000000000, (void *)&table, &rows, &columns, NULL) == STATS_LIMIT_ERROR);
    return 0;
}
