import json
import sys


def invoice(order):
    return {
        "order": order["id"],
        "to": order["customer"]["name"],
        "skus": [item["sku"] for item in order["items"]],
        "total": sum(item["quantity"] * item["cents"] for item in order["items"]),
    }


orders = json.load(sys.stdin)
print(json.dumps([invoice(order) for order in orders if order["paid"]], separators=(",", ":")))
