import sys
from collections import defaultdict

by_letters = defaultdict(list)
for word in dict.fromkeys(sys.stdin.read().splitlines()):
    by_letters["".join(sorted(word))].append(word)
groups = sorted((group for group in by_letters.values() if len(group) > 1), key=lambda group: -len(group))
print(len(groups), "groups")
for group in groups[:20]:
    print(" ".join(sorted(group)))
