"""Store the instances: perturbations of a case's reference, or the models in a folder."""

from bipc import stages
from bipc.cases import load_case
from pipeline import files, stage

if __name__ == "__main__":
    with stage.plain_errors():
        settings = stage.start("perturb")
        factory, size = settings.values["factory"], settings.values["size"]
        source = settings.data if factory is None else load_case(factory, size, settings.data)
        stage.finish("perturb", stages.perturb(files.workspace(), settings, source))
