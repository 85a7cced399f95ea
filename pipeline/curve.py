"""Learn from fewer training instances, and race on the test instances. `evaluate` scores the runs."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("curve", stages.curve)
