// A growing list of measurements, and their median.
//
// As in many C libraries, its state is global, so one copy can hold only one list.

#include <assert.h>
#include <stdlib.h>

static int *samples;
static int count, capacity;

// The module's `_initialize` calls this. Without it, the first `add` fails.
__attribute__((constructor)) static void make_room(void) {
    capacity = 4;
    samples = malloc(capacity * sizeof *samples);
}

__attribute__((export_name("add"))) void add(int sample) {
    if (count == capacity) {
        capacity *= 2;
        samples = realloc(samples, capacity * sizeof *samples);
    }
    assert(samples != NULL && count < capacity);
    samples[count++] = sample;
}

static int compare(const void *left, const void *right) {
    int a = *(const int *)left, b = *(const int *)right;
    return (a > b) - (a < b);
}

__attribute__((export_name("median"))) int median(void) {
    assert(count > 0);
    qsort(samples, count, sizeof *samples, compare);
    return samples[count / 2];
}
