import re
import sys
from collections import Counter

PATTERN = re.compile(r'^(\S+) \S+ \S+ \[([^\]]+)\] "(\w+) (\S+) [^"]*" (\d+) (\d+)$')


def top(title, keys):
    print(title)
    for key, count in sorted(Counter(keys).items(), key=lambda entry: (-entry[1], entry[0]))[:5]:
        print(f"  {key} {count}")


hits = []
for line in sys.stdin.read().splitlines():
    if found := PATTERN.search(line):
        address, time, _, path, status, size = found.groups()
        hits.append({"address": address, "hour": time[11:13], "path": path, "status": status, "size": int(size)})
print(sum(hit["size"] for hit in hits), "bytes")
top("addresses", (hit["address"] for hit in hits))
top("hours", (hit["hour"] for hit in hits))
top("missing", (hit["path"] for hit in hits if hit["status"] == "404"))
