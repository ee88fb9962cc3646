import sys


def diff(old, new):
    n, m = len(old), len(new)
    lengths = [[0] * (m + 1) for _ in range(n + 1)]
    for i in reversed(range(n)):
        for j in reversed(range(m)):
            if old[i] == new[j]:
                lengths[i][j] = lengths[i + 1][j + 1] + 1
            else:
                lengths[i][j] = max(lengths[i + 1][j], lengths[i][j + 1])
    i = j = 0
    while i < n or j < m:
        if i < n and j < m and old[i] == new[j]:
            i, j = i + 1, j + 1
        elif i < n and (j == m or lengths[i + 1][j] >= lengths[i][j + 1]):
            yield "-" + old[i]
            i += 1
        else:
            yield "+" + new[j]
            j += 1


for pair in sys.stdin.read().split("===\n")[:-1]:
    old, new = pair.split("---\n")
    for line in diff(old.splitlines(), new.splitlines()):
        print(line)
