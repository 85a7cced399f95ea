"""Model files, plan files and the live models of solvers."""
