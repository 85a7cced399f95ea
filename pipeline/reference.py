"""Choose the run's solver, then solve and polish the reference instance."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("reference", stages.reference)
