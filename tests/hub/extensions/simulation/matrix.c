/* y = A (1, ..., 1), where A has 2 columns and as many rows as the structural parameter n. */

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static uint64_t n = 2;
static bool is_configuring;
static double a[16] = {1, 0, 0, 1};

void *fmi3InstantiateCoSimulation(void) { return a; }
int fmi3EnterConfigurationMode(void) { return !(is_configuring = true); }
int fmi3ExitConfigurationMode(void) { return is_configuring = false; }

int fmi3SetUInt64(void *model, const unsigned *references, size_t count, const uint64_t *values) {
    n = *values;
    return is_configuring && n <= 8 ? 0 : 3;
}

int fmi3SetFloat64(void *model, const unsigned *references, size_t count, double *values, size_t size) {
    if (size != 2 * n) return 3;
    memcpy(a, values, size * sizeof *a);
    return 0;
}

int fmi3GetFloat64(void *model, const unsigned *references, size_t count, double *values, size_t size) {
    if (size != n) return 3;
    for (size_t i = 0; i < n; i++) values[i] = a[2 * i] + a[2 * i + 1];
    return 0;
}
