// A command that prints before and after a library does.

#include <stdio.h>

__attribute__((import_module("lib"), import_name("answer"))) int answer(void);

int main(void) {
  puts("before");
  fflush(stdout);
  printf("after %d\n", answer());
}
