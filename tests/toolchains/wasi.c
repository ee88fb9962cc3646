// Calls each function of WASI preview 1, and prints all that it gets back but what differs between
// two runs. It needs an empty folder as descriptor 3.

#include <stdio.h>
#include <string.h>

typedef unsigned long long u64;
typedef struct { const void *bytes; unsigned length; } iovec;

// Each is declared as it is used, so that nothing here depends on a version of the C library.
#define WASI(name, ...) \
  __attribute__((import_module("wasi_snapshot_preview1"), import_name(#name))) int raw_##name(__VA_ARGS__);
#define PATH const char *, int
WASI(args_get, char **, char *) WASI(args_sizes_get, int *, int *)
WASI(environ_get, char **, char *) WASI(environ_sizes_get, int *, int *)
WASI(clock_res_get, int, u64 *) WASI(clock_time_get, int, u64, u64 *)
WASI(fd_advise, int, u64, u64, int) WASI(fd_allocate, int, u64, u64) WASI(fd_close, int)
WASI(fd_datasync, int) WASI(fd_fdstat_get, int, u64 *) WASI(fd_fdstat_set_flags, int, int)
WASI(fd_fdstat_set_rights, int, u64, u64) WASI(fd_filestat_get, int, u64 *)
WASI(fd_filestat_set_size, int, u64) WASI(fd_filestat_set_times, int, u64, u64, int)
WASI(fd_pread, int, iovec *, int, u64, int *) WASI(fd_pwrite, int, iovec *, int, u64, int *)
WASI(fd_prestat_get, int, int *) WASI(fd_prestat_dir_name, int, char *, int)
WASI(fd_read, int, iovec *, int, int *) WASI(fd_write, int, iovec *, int, int *)
WASI(fd_readdir, int, char *, int, u64, int *) WASI(fd_renumber, int, int)
WASI(fd_seek, int, u64, int, u64 *) WASI(fd_sync, int) WASI(fd_tell, int, u64 *)
WASI(path_create_directory, int, PATH) WASI(path_filestat_get, int, int, PATH, u64 *)
WASI(path_filestat_set_times, int, int, PATH, u64, u64, int) WASI(path_link, int, int, PATH, int, PATH)
WASI(path_open, int, int, PATH, int, u64, u64, int, int *) WASI(path_readlink, int, PATH, char *, int, int *)
WASI(path_remove_directory, int, PATH) WASI(path_rename, int, PATH, int, PATH)
WASI(path_symlink, PATH, int, PATH) WASI(path_unlink_file, int, PATH)
WASI(poll_oneoff, u64 *, u64 *, int, int *) WASI(proc_raise, int) WASI(random_get, char *, int)
WASI(sched_yield, void) WASI(sock_accept, int, int, int *) WASI(sock_shutdown, int, int)
WASI(sock_recv, int, iovec *, int, int, int *, short *) WASI(sock_send, int, iovec *, int, int, int *)

#define CALL(name, ...) printf("\n" #name " %d:", raw_##name(__VA_ARGS__))
#define SHOW(number) printf(" %llu", (u64)(number))
#define NAMED(text) text, strlen(text)

enum { FOLDER = 3, CREATE = 1, READ_AND_WRITE = 2 | 64, SET_BOTH_TIMES = 1 | 4, LARGE = 1 << 20 };
static char sent[LARGE], received[LARGE];
static u64 words[8];
static int size, other;

static unsigned hash(const char *bytes, int length) {
  unsigned sum = 0;
  while (length--) sum = sum * 31 + *bytes++;
  return sum;
}

static void show_strings(char **strings) {
  for (int i = 0; i < size; i++) printf(" %s", strings[i]);
}

static void process(void) {
  char *strings[16];
  CALL(args_sizes_get, &size, &other); SHOW(size); SHOW(other);
  CALL(args_get, strings, received); show_strings(strings);
  CALL(environ_sizes_get, &size, &other); SHOW(size); SHOW(other);
  CALL(environ_get, strings, received); show_strings(strings);
  CALL(clock_res_get, 1, words); SHOW(words[0]);
  CALL(clock_time_get, 0, 1, words); SHOW(words[0] > 1600000000000000000ull);
  CALL(clock_time_get, 2, 1, words);
  CALL(sched_yield);
  CALL(proc_raise, 0);

  memset(received, 0, LARGE);
  CALL(random_get, received, LARGE - 8);
  int zeros = 0;
  for (int i = 0; i < LARGE; i++) zeros += !received[i];
  SHOW(zeros < LARGE / 200); SHOW(hash(received + LARGE - 8, 8));
  memset(received, 0, LARGE);

  // Two clocks, of which only the first is due soon.
  u64 subscriptions[12] = {11, 0, 1, 1000000, 0, 0, 22, 0, 1, 9000000000, 0, 0};
  CALL(poll_oneoff, subscriptions, words, 2, &size); SHOW(size); SHOW(words[0]);
}

static void transfers(int file) {
  for (int i = 0; i < LARGE; i++) sent[i] = i % 251;
  iovec out[] = {{0, 0}, {sent, LARGE - 100}, {sent, 7}}, in[] = {{received, LARGE}};
  CALL(fd_write, file, out, 3, &size); SHOW(size);
  CALL(fd_pwrite, file, out + 1, 1, 70001, &size); SHOW(size);
  CALL(fd_tell, file, words); SHOW(words[0]);
  CALL(fd_seek, file, 5, 0, words); SHOW(words[0]);
  for (int round = 0; round < 3; round++) {
    CALL(fd_read, file, in, 1, &size); SHOW(size); SHOW(hash(received, LARGE));
  }
  // wasmtime gives at most 64 KiB for one of these, and an adapter may go on to ask for the rest.
  iovec piece = {received, 1 << 16};
  CALL(fd_pread, file, &piece, 1, 300000, &size); SHOW(size); SHOW(hash(received, LARGE));
  CALL(fd_read, 0, in, 1, &size); SHOW(size); SHOW(hash(received, LARGE));
  CALL(fd_read, 99, in, 1, &size); SHOW(size);
  CALL(fd_write, file, out, 0, &size); SHOW(size);

  short flags = 0;
  CALL(sock_accept, file, 0, &other);
  CALL(sock_recv, file, in, 1, 0, &size, &flags);
  CALL(sock_send, file, out, 3, 0, &size);
  CALL(sock_shutdown, file, 1);
}

static void files(void) {
  int file, second, prestat[2];
  CALL(fd_prestat_get, FOLDER, prestat); SHOW(prestat[1]);
  CALL(fd_prestat_dir_name, FOLDER, received, prestat[1]); SHOW(hash(received, 64));
  CALL(path_open, FOLDER, 0, NAMED("missing"), 0, 2, 0, 0, &file);
  CALL(path_open, FOLDER, 0, NAMED("data"), CREATE, READ_AND_WRITE, 0, 0, &file); SHOW(file);
  transfers(file);
  CALL(fd_advise, file, 0, 10, 0);
  CALL(fd_allocate, file, 0, 10);
  CALL(fd_datasync, file);
  CALL(fd_sync, file);
  CALL(fd_fdstat_set_flags, file, 1);
  CALL(fd_fdstat_set_rights, file, 0, 0);
  CALL(fd_fdstat_get, file, words); SHOW(words[0]); SHOW(words[1]); SHOW(words[2]);
  CALL(fd_filestat_set_size, file, 1234);
  CALL(fd_filestat_set_times, file, 5000000000, 6000000000, SET_BOTH_TIMES);
  CALL(fd_filestat_get, file, words); SHOW(words[4]); SHOW(words[6]); SHOW(words[7] > 0);
  CALL(path_open, FOLDER, 0, NAMED("data"), 0, 2, 0, 0, &second);
  CALL(fd_renumber, second, file);
  CALL(fd_close, file);
  CALL(fd_close, file);
}

static void paths(void) {
  CALL(path_create_directory, FOLDER, NAMED("inner"));
  CALL(path_link, FOLDER, 0, NAMED("data"), FOLDER, NAMED("inner/hard"));
  CALL(path_symlink, NAMED("inner/hard"), FOLDER, NAMED("soft"));
  CALL(path_rename, FOLDER, NAMED("soft"), FOLDER, NAMED("renamed"));
  CALL(path_readlink, FOLDER, NAMED("renamed"), received, LARGE, &size); SHOW(size); SHOW(hash(received, 64));
  CALL(path_readlink, FOLDER, NAMED("renamed"), received + 1, 3, &size); SHOW(size); SHOW(hash(received, 64));
  CALL(path_filestat_set_times, FOLDER, 1, NAMED("renamed"), 7000000000, 8000000000, SET_BOTH_TIMES);
  CALL(path_filestat_get, FOLDER, 1, NAMED("renamed"), words); SHOW(words[3]); SHOW(words[4]); SHOW(words[6]);
  CALL(path_remove_directory, FOLDER, NAMED("inner"));
  CALL(path_unlink_file, FOLDER, NAMED("inner/hard"));
  CALL(path_remove_directory, FOLDER, NAMED("inner"));

  // More entries than a page holds. Their order may differ, so their names' hashes are added up.
  char name[256];
  for (int i = 0; i < 500; i++) {
    snprintf(name, sizeof name, "%0200d", i);
    raw_path_create_directory(FOLDER, NAMED(name));
  }
  CALL(fd_readdir, FOLDER, received, 100000, 0, &size); SHOW(size);
  CALL(fd_readdir, FOLDER, received, LARGE, 0, &size); SHOW(size);
  unsigned names = 0;
  for (int at = 0; at < size; at += 24 + other) {
    memcpy(&other, received + at + 16, 4);
    names += hash(received + at + 24, other);
  }
  SHOW(names);
}

int main(void) {
  process();
  files();
  paths();
  printf("\nproc_exit\n");
  return 7;
}
