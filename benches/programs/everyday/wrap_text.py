import sys

WIDTH = 60
lines, line = [], ""
for word in sys.stdin.read().split():
    if not line:
        line = word
    elif len(line) + 1 + len(word) <= WIDTH:
        line += " " + word
    else:
        lines.append(line)
        line = word
for i, line in enumerate(lines + [line]):
    print(f"{i + 1:7} | {line:{WIDTH}} |")
