import sys

LETTERS = "abcdefghijklmnopqrstuvwxyz"


def edits(word):
    found = []
    for i in range(len(word) + 1):
        before, after = word[:i], word[i:]
        found += [before + after[1:]]
        found += [before + c + after[1:] for c in LETTERS]
        found += [before + c + after for c in LETTERS]
    return found


dictionary, *words = sys.stdin.read().splitlines()
known = set(dictionary.split())
for word in words:
    print(f"{word}: {' '.join(sorted({edit for edit in edits(word) if edit in known}))}")
