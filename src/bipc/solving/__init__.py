"""Behind `bipc.solve`: the search in a child process, its starts, and the deadline."""
