// Writes 100 MB to a file and reads it back, in pieces of as many bytes as its argument says.

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

int main(int count, char **arguments) {
  long piece = atol(arguments[1]), total = 100000000, moved = 0, step;
  char *bytes = calloc(piece, 1);
  int file = open("/copied", O_RDWR | O_CREAT | O_TRUNC);
  while (moved < total && (step = write(file, bytes, piece)) > 0) moved += step;
  lseek(file, 0, SEEK_SET);
  long written = moved;
  while ((step = read(file, bytes, piece)) > 0) moved -= step;
  return written < total || moved != 0 || unlink("/copied");
}
