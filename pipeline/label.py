"""Solve every instance. Test labels go to a file of their own, which only `evaluate` reads."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("label", stages.label)
