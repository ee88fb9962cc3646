import sys


def peers(cell):
    row, column = divmod(cell, 9)
    found = []
    for i in range(9):
        found += [row * 9 + i, i * 9 + column, (row // 3 * 3 + i // 3) * 9 + column // 3 * 3 + i % 3]
    return found


def solve(board):
    if 0 not in board:
        return True
    cell = board.index(0)
    taken = [board[peer] for peer in peers(cell)]
    for digit in range(1, 10):
        if digit not in taken:
            board[cell] = digit
            if solve(board):
                return True
    board[cell] = 0
    return False


for line in sys.stdin:
    board = [int(digit) for digit in line.strip()]
    print("".join(map(str, board)) if solve(board) else "no solution")
