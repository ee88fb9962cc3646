import sys

counts = {}
for word in sys.stdin.read().split():
    word = "".join(filter(str.isalpha, word.lower()))
    counts[word] = counts.get(word, 0) + 1
for word, n in sorted(counts.items(), key=lambda entry: (-entry[1], entry[0]))[:25]:
    print(f"{word:12}{n}")
