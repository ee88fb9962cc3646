import sys

rows = sys.stdin.read().splitlines()
open_cells = {(x, y) for y, row in enumerate(rows) for x, c in enumerate(row) if c == "."}
seen, frontier, steps = {(0, 0)}, [(0, 0)], -1
while frontier:
    following = []
    for x, y in frontier:
        for cell in [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]:
            if cell in open_cells and cell not in seen:
                seen.add(cell)
                following.append(cell)
    frontier, steps = following, steps + 1
print(f"{len(seen)} cells, the farthest after {steps} steps")
