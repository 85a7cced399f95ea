"""Plan files as solvers write them: one module for each family of formats. `bipc.mip.sol` matches them to a model."""
