import sys

items, cash, refused = {}, 0, 0
for line in sys.stdin:
    verb, name, number = line.split()
    n = int(number)
    item = items.setdefault(name, {"stock": 0, "price": 10, "sold": 0})
    if verb == "buy":
        item["stock"] += n
    elif verb == "price":
        item["price"] = n
    elif item["stock"] < n:
        refused += 1
    else:
        item["stock"] -= n
        item["sold"] += n
        cash += n * item["price"]
print(f"cash {cash}, refused {refused}")
for name, item in sorted(items.items(), key=lambda entry: (-entry[1]["sold"], entry[0]))[:10]:
    print(name, item["sold"], item["stock"])
