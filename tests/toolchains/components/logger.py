"""The world `logger` of kv.wit: it prints each read and write, and passes it on."""

import sys

from wit_world.imports import store

# componentize-py looks for the resources of an exported interface in a module of its name.
sys.modules["store"] = sys.modules[__name__]


class Bucket:
    def __init__(self, name: str) -> None:
        print(f"log: open {name}", flush=True)
        self.inner = store.Bucket(name)

    def get(self, key: str) -> store.Entry:
        print(f"log: get {key}", flush=True)
        return self.inner.get(key)

    def set(self, key: str, value: bytes) -> int:
        print(f"log: set {key}", flush=True)
        return self.inner.set(key, value)


class Store:
    def open_buckets(self) -> int:
        return store.open_buckets()
