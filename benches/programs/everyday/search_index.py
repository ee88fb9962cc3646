import re
import sys
from collections import defaultdict


def terms(line):
    return re.findall("[a-z]+", line.lower())


def search(line):
    first, second, *_ = terms(line)
    return len(index[first] & index[second])


lines, index = sys.stdin.read().splitlines(), defaultdict(set)
for number, line in enumerate(lines):
    for term in terms(line):
        index[term].add(number)
print(f"{len(index)} words, {sum(map(search, lines[:1000]))} hits")
