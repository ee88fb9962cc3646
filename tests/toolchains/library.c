// A library that uses the system in passing, as most do.

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static int base;
__attribute__((constructor)) static void prepare(void) { base = getenv("ABSENT") ? 0 : 40; }

__attribute__((export_name("answer"))) int answer(void) {
  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  usleep(2000);
  clock_gettime(CLOCK_MONOTONIC, &after);
  long long slept = (after.tv_sec - before.tv_sec) * 1000000000 + after.tv_nsec - before.tv_nsec;
  printf("from %s\n", "C");
  fflush(stdout);
  return base + (slept >= 2000000) + (!fopen("/absent", "r") && getchar() == EOF);
}
