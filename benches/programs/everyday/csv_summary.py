import csv
import sys
from collections import defaultdict

groups = defaultdict(list)
for _, region, product, units, price in list(csv.reader(sys.stdin))[1:]:
    groups[region, product].append({"units": int(units), "price": float(price)})
for (region, product), sales in sorted(groups.items()):
    units = sum(sale["units"] for sale in sales)
    revenue = sum(sale["units"] * sale["price"] for sale in sales)
    print(f"{region:10}{product:18}{units} {revenue:.2f}")
