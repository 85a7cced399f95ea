"""Train and tune ID-PaS+."""

from bipc import stages
from pipeline import stage

if __name__ == "__main__":
    stage.run("id_pas", stages.id_pas, logged=True)
