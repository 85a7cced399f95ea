"""Train and tune PROPEL."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("propel", stages.propel, logged=True)
