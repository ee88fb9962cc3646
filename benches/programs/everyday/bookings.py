import sys
from collections import Counter
from datetime import date

WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
stays = []
for line in sys.stdin.read().splitlines():
    start, end, guest = line.split()
    stays.append({"from": date.fromisoformat(start), "to": date.fromisoformat(end), "guest": guest})
for month, count in sorted(Counter(stay["from"].isoformat()[:7] for stay in stays).items()):
    print(month, count)
days = Counter()
for stay in stays:
    days[WEEKDAYS[stay["from"].weekday()]] += abs((stay["to"] - stay["from"]).days)
for weekday, total in sorted(days.items()):
    print(weekday, total)
