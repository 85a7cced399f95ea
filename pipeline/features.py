"""Build the networks' inputs and targets, once for all trials."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("features", stages.features)
