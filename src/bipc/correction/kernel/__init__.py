"""The kernel: compiled local search over a model's decisions, with the other columns completed incrementally.

layout.py      the arrays that hold a model and its current point
jit.py         how Numba compiles the five files below
state.py       compiled: change a column, price a change, settle the followers, keep or undo a move
cycles.py      compiled: cheapest paths in flow rows
chains.py      compiled: mend what a move has broken
moves.py       compiled: the moves
entry.py       compiled: the one function that Python calls
compiler.py    compiles that function once, and loads it
machine.py     Python's side of that function
annealing.py   temperatures, weights and the mix of moves
operators.py   the kernel in Phase III's loop
"""
