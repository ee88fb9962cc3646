// A WASI command that greets by the time of day, in UTC. It calls WASI itself, to stay small.

#define WASI(name) __attribute__((import_module("wasi_snapshot_preview1"), import_name(#name))) name

struct buffer { const char *start; unsigned length; };

int WASI(clock_time_get)(int clock, unsigned long long precision, unsigned long long *time);
int WASI(fd_write)(int descriptor, const struct buffer *buffers, int count, unsigned *written);

#define TEXT(literal) ((struct buffer){literal, sizeof literal - 1})

void _start(void) {
  unsigned long long nanoseconds;
  if (clock_time_get(0, 1, &nanoseconds) != 0) __builtin_trap();
  int hour = nanoseconds / 3600000000000ull % 24;
  struct buffer line[] = {
    TEXT("Good "),
    hour < 12 ? TEXT("morning\n") : hour < 18 ? TEXT("afternoon\n") : TEXT("evening\n"),
  };
  unsigned written;
  fd_write(1, line, 2, &written);
}
