// Run-length coding. It needs no C library, so its module imports only `progress`.

#define EXPORT(name) __attribute__((export_name(#name))) name

typedef unsigned char byte;

__attribute__((import_module("env"), import_name("progress"))) void progress(int done, int total);

extern byte __heap_base;
static byte *next = &__heap_base;

// Room that is never given back, or 0 if the memory cannot grow.
byte *EXPORT(reserve)(unsigned size) {
  unsigned long pages = ((unsigned long)next + size + 0xffff) >> 16;
  unsigned long have = __builtin_wasm_memory_size(0);
  if (pages > have && __builtin_wasm_memory_grow(0, pages - have) == -1ul) return 0;
  next += size;
  return next - size;
}

// Writes a count and a byte for each run, and gives how much it wrote: at most twice `length`.
int EXPORT(pack)(const byte *from, int length, byte *to) {
  int read = 0, written = 0;
  while (read < length) {
    int run = 1;
    while (run < 255 && read + run < length && from[read + run] == from[read]) run++;
    to[written++] = run;
    to[written++] = from[read];
    read += run;
    progress(read, length);
  }
  return written;
}
