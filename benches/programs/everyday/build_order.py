import sys


def visit(name):
    if name not in seen:
        seen.add(name)
        for needed in graph.get(name, []):
            visit(needed)
        order.append(name)


graph, seen, order = {}, set(), []
for line in sys.stdin.read().splitlines():
    name, _, needed = line.partition(":")
    graph[name] = needed.split()
for name in sorted(graph):
    visit(name)
print("\n".join(order))
