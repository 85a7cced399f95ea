"""Train or tune the controls that are switched on."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("controls", stages.controls)
