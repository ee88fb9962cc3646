// A second unit, of one function.

static volatile int factor = 2;

int scale(int value) {
  int scaled = value * factor;
  if (scaled > 100) {
    factor = 1;
    scaled = 100;
  }
  return scaled;
}
