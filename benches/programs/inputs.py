"""Prints the standard input of a program in everyday/: `python3 inputs.py PROGRAM [SCALE]`.

The same arguments always give the same text, and its size is in proportion to the scale.
"""

import datetime
import itertools
import json
import random
import sys

random.seed(1)
SYLLABLES = [c + v for c in "bcdfghklmnprstvw" for v in "aeiou"]
WORDS = ["".join(random.choices(SYLLABLES, k=random.randint(1, 4))) for _ in range(30_000)]
# As in a real language, a word's frequency is inversely proportional to its rank.
WEIGHTS = list(itertools.accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def words(count):
    return random.choices(WORDS, cum_weights=WEIGHTS, k=count)


def sentence():
    first, second = words(random.randint(2, 7)), words(random.randint(2, 7))
    return f"{' '.join(first).capitalize()}, {' '.join(second)}."


def prose(count):
    return (sentence() for _ in range(count))


def person():
    return f"{random.choice(WORDS).title()} {random.choice(WORDS).title()}"


def day():
    return datetime.date(2015, 1, 1) + datetime.timedelta(random.randrange(3650))


def access_log(count):
    for _ in range(count):
        address = f"10.0.{random.randrange(40)}.{random.randrange(256)}"
        time = f"{day()}T{random.randrange(24):02}:{random.randrange(60):02}:00"
        request = f"{random.choice(['GET', 'GET', 'POST'])} /{'/'.join(words(2))} HTTP/1.1"
        status = random.choice([200, 200, 200, 200, 301, 404, 500])
        yield f'{address} - - [{time}] "{request}" {status} {random.randrange(50_000)}'


def staff(count):
    for _ in range(count):
        yield f"{person()},{random.choice(WORDS[:40])},{random.randint(20, 65)},{random.randint(300, 1500) * 100}"


def orders(count):
    def item():
        return {"sku": words(1)[0], "quantity": random.randint(1, 5), "cents": random.randrange(9000)}

    def order(number):
        customer = {"name": person(), "city": random.choice(WORDS[:200])}
        items = [item() for _ in range(random.randint(1, 4))]
        return {"id": number, "paid": random.random() < 0.8, "customer": customer, "items": items}

    yield json.dumps([order(number) for number in range(count)])


def sales(count):
    yield "date,region,product,units,price"
    for _ in range(count):
        product = f'"{random.choice(WORDS[:60])}, large"'
        yield f"{day()},{random.choice(WORDS[:12])},{product},{random.randint(1, 20)},{random.randrange(9999) / 100}"


def markdown(count):
    for _ in range(count):
        kind = random.random()
        marked = [random.choice(["{}"] * 12 + ["*{}*", "`{}`", "{} <", "& {}"]).format(w) for w in words(10)]
        yield ("# " if kind < 0.1 else "- " if kind < 0.4 else "") + " ".join(marked) if kind < 0.85 else ""


def assignments(count):
    names = WORDS[:50]

    def term(depth):
        if depth == 0 or random.random() < 0.2:
            return random.choice([str(random.randrange(1000)), random.choice(names)])
        text = f"{term(depth - 1)} {random.choice('+-*')} {term(depth - 1)}"
        return f"({text})" if random.random() < 0.5 else text

    return (f"let {random.choice(names)} = {term(3)};" for _ in range(count))


def maze(cells):
    side = int(cells**0.5)
    for row in range(side):
        yield "".join("#" if min(row, column) > 1 and random.random() < 0.25 else "." for column in range(side))


def revisions(count):
    for _ in range(count):
        old = list(prose(150))
        new = [line if random.random() < 0.85 else sentence() for line in old if random.random() < 0.95]
        yield "\n".join(old + ["---"] + new + ["==="])


def misspellings(count):
    yield " ".join(WORDS)
    for word in random.choices(WORDS, k=count):
        at = random.randrange(len(word))
        yield word[:at] + random.choice("aeioxz") + word[at + 1 :]


def stock_events(count):
    for _ in range(count):
        yield f"{random.choice(['buy', 'sell', 'sell', 'price'])} {words(1)[0]} {random.randint(1, 90)}"


def dependencies(count):
    names = [f"{random.choice(WORDS)}-{number}" for number in range(count)]
    for number, name in enumerate(names):
        needed = sorted({names[random.randrange(number)] for _ in range(min(number, 4))})
        yield f"{name}: {' '.join(needed)}"


def sudokus(count):
    for _ in range(count):
        digits = random.sample("123456789", 9)
        solved = [digits[(row * 3 + row // 3 + column) % 9] for row in range(9) for column in range(9)]
        yield "".join(digit if random.random() < 0.45 else "0" for digit in solved)


def visits(count):
    return (f"{day()} {day()} {words(1)[0]}" for _ in range(count))


def readings(count):
    return (f"{random.gauss(20, 6):.3f}" for _ in range(count))


def names(count):
    return ("".join(random.choices(SYLLABLES, k=random.randint(2, 4))) for _ in range(count))


def digit_count(work):
    """The work of finding digits of pi grows as the square of their number."""
    yield str(round(work**0.5))


INPUTS = {
    "anagrams": (names, 150_000),
    "build_order": (dependencies, 60_000),
    "calculator": (assignments, 20_000),
    "bookings": (visits, 150_000),
    "cipher": (prose, 30_000),
    "csv_summary": (sales, 200_000),
    "inventory": (stock_events, 400_000),
    "json_report": (orders, 45_000),
    "line_diff": (revisions, 60),
    "log_report": (access_log, 150_000),
    "markdown": (markdown, 40_000),
    "maze": (maze, 250_000),
    "pi_digits": (digit_count, 9_000_000),
    "search_index": (prose, 50_000),
    "sort_records": (staff, 150_000),
    "spelling": (misspellings, 4_000),
    "readings": (readings, 400_000),
    "sudoku": (sudokus, 100),
    "word_count": (prose, 80_000),
    "wrap_text": (prose, 100_000),
}

make, size = INPUTS[sys.argv[1]]
scale = float(sys.argv[2]) if len(sys.argv) > 2 else 1
for line in make(int(size * scale)):
    print(line)
