// Has inlined calls, variables that move, a stack frame, a table, data, and code that nothing uses.

#define EXPORT(name) __attribute__((export_name(#name))) name

struct shape {
  int width;
  int height;
  int (*area)(const struct shape *);
};

int calls;

static int rectangle(const struct shape *shape) { return shape->width * shape->height; }

int EXPORT(unused)(int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) {
    sum += i * calls++;
  }
  return sum;
}

static int triangle(const struct shape *shape) {
  calls++;
  return rectangle(shape) / 2;
}

__attribute__((noinline)) int total(const struct shape *shapes, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) {
    int area = shapes[i].area(&shapes[i]);
    if (area > 1000) {
      calls += triangle(&shapes[i]);
      continue;
    }
    sum += area;
  }
  return sum;
}

int scale(int value);

int EXPORT(run)(int size) {
  struct shape shapes[2] = {{size, 4, rectangle}, {scale(size), 6, triangle}};
  return total(shapes, 1 + (size & 1)) + calls;
}
