import sys
from collections import Counter

ALPHABET = "abcdefghijklmnopqrstuvwxyz"


def shift(by, text):
    def move(letter):
        at = ALPHABET.find(letter)
        return letter if at < 0 else ALPHABET[(at + by) % 26]

    return "".join(map(move, text))


def commonest(text):
    return ALPHABET.find(Counter(filter(str.isalpha, text)).most_common(1)[0][0])


plain = sys.stdin.read().lower()
secret = shift(11, plain)
guess = (commonest(secret) - commonest(plain)) % 26
print(guess, secret[:60])
print("solved" if shift(26 - guess, secret) == plain else "unsolved")
