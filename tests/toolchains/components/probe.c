// The world `library` of probe.wit, or with -DCOMMAND a command that prints its survey.

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char *survey(void) {
  puts("hello from C");
  fflush(stdout);

  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  usleep(2000);
  clock_gettime(CLOCK_MONOTONIC, &after);
  long long slept = (after.tv_sec - before.tv_sec) * 1000000000 + after.tv_nsec - before.tv_nsec;

  char first[16], second[16];
  int is_random = !getentropy(first, 16) && !getentropy(second, 16) && memcmp(first, second, 16);

  char note[64] = "absent";
  FILE *file = fopen("note.txt", "r");
  if (file) {
    fscanf(file, "%63[^\n]", note);
    fclose(file);
  }

  static char seen[128];
  snprintf(seen, sizeof seen, "clock %s, random %s, file %s", slept >= 2000000 ? "moves" : "stands",
           is_random ? "varies" : "repeats", note);
  return seen;
}

#ifdef COMMAND
int main(void) { puts(survey()); }
#else
#include "library.h"

int32_t exports_library_add(int32_t a, int32_t b) { return a + b; }

void exports_library_greet(library_string_t *name, library_string_t *greeting) {
  char text[128];
  snprintf(text, sizeof text, "Hello, %.*s!", (int)name->len, name->ptr);
  library_string_free(name);
  library_string_dup(greeting, text);
}

void exports_library_survey(library_string_t *seen) { library_string_dup(seen, survey()); }
#endif
