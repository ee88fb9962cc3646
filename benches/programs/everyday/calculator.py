import sys


def scan(text):
    tokens, at = [], 0
    while at < len(text):
        first = text[at]
        if first in " \n":
            at += 1
        elif text.startswith("let ", at):
            tokens.append(("let", None))
            at += 4
        elif first.isalnum():
            wanted, end = str.isdigit if first.isdigit() else str.isalpha, at
            while wanted(text[end]):
                end += 1
            tokens.append(("number", int(text[at:end])) if first.isdigit() else ("name", text[at:end]))
            at = end
        else:
            tokens.append(("symbol", first))
            at += 1
    return tokens


def atom(at):
    if tokens[at][0] != "symbol":
        return tokens[at], at + 1
    inner, at = total(at + 1)
    return inner, at + 1


def chain(operators, operand, at):
    left, at = operand(at)
    while tokens[at][1] in operators:
        operator = tokens[at][1]
        right, at = operand(at + 1)
        left = (operator, left, right)
    return left, at


def product(at):
    return chain(["*"], atom, at)


def total(at):
    return chain(["+", "-"], product, at)


def evaluate(term):
    if term[0] == "number":
        return term[1]
    if term[0] == "name":
        return variables.get(term[1], 1)
    a, b = evaluate(term[1]), evaluate(term[2])
    return (a + b if term[0] == "+" else a - b if term[0] == "-" else a * b) % 1_000_003


tokens, variables, at = scan(sys.stdin.read()), {}, 0
while at < len(tokens):
    term, end = total(at + 3)
    variables[tokens[at + 1][1]] = evaluate(term)
    at = end + 1
for name, value in sorted(variables.items()):
    print(name, "=", value)
