"""The opponents from outside the library: SCIP, CP-SAT and the specialists."""
