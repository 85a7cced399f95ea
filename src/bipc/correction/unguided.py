from bipc.unguided.search import solve_without_history  # noqa: F401  Moved: import it from bipc.unguided.search.
