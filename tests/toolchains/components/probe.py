"""The world `library` of probe.wit, and a command that prints its survey."""

import os
import time


def survey() -> str:
    print("hello from Python", flush=True)
    began = time.monotonic_ns()
    time.sleep(0.002)
    clock = "moves" if time.monotonic_ns() - began >= 2_000_000 else "stands"
    random = "varies" if os.urandom(16) != os.urandom(16) else "repeats"
    try:
        with open("note.txt") as file:
            note = file.read().rstrip()
    except OSError:
        note = "absent"
    return f"clock {clock}, random {random}, file {note}"


class WitWorld:
    def add(self, a: int, b: int) -> int:
        return a + b

    def greet(self, name: str) -> str:
        return f"Hello, {name}!"

    def survey(self) -> str:
        return survey()


class Run:
    def run(self) -> None:
        print(survey(), flush=True)
