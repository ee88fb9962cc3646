import sys


def parse(line):
    name, team, age, salary = line.split(",")
    return {"name": name, "team": team, "age": int(age), "salary": int(salary)}


def show(people):
    for p in people:
        print(f"{p['name']} ({p['age']}) {p['team']} {p['salary']}")


people = [parse(line) for line in sys.stdin.read().splitlines()]
show(sorted(people, key=lambda p: (p["team"], -p["salary"], p["name"])))
show(sorted(people, key=lambda p: p["name"])[:100])
show(sorted(people, key=lambda p: p["age"])[:100])
