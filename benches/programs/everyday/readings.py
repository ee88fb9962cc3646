import math
import sys
from collections import Counter

values = [float(line) for line in sys.stdin.read().splitlines()]
average = sum(values) / len(values)
spread = math.sqrt(sum((x - average) * (x - average) for x in values) / len(values))
print(f"mean {average:.4f}, deviation {spread:.4f}")
ordered = sorted(values)
print(" ".join(f"{ordered[len(ordered) * n // 4]:.3f}" for n in [1, 2, 3]))
for bucket, count in sorted(Counter(math.floor(x / 2) for x in values).items()):
    print(f"{bucket * 2:4} {'#' * (count * 300 // len(values))}")
