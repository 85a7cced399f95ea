"""Plan files as solvers write them: one module for each family of formats. `formats.sol` matches them to a model."""
