"""Run the methods on the test instances, and write the reports."""

from bipc import stages
from pipeline import files, stage, track


def summary(choice: stages.Choice, methods: dict[str, dict[str, float]]) -> stages.Metrics:
    """The few values that `dvc exp show` lists."""
    scores = {name: {"pi": own["pi"]} | ({"pg": own["pg"]} if name == "bipc" else {}) for name, own in methods.items()}
    losses = {"val_loss": choice.winner.scores["val_loss"], "frequency_loss": choice.winner.scores["frequency_loss"]}
    return {"chosen": choice.winner.name, **losses, **scores}


if __name__ == "__main__":
    with stage.plain_errors():
        settings = stage.start("evaluate")
        values = settings.values
        source = {"data": settings.data.name} if settings.data else {"size": values["size"]}
        about = {"case": values["case"], **source, "scale": values["scale"]}
        with stage.runner(settings, "evaluate") as runner:
            evaluation = stages.evaluate(stage.workspace(settings), settings, runner, about)
        evaluation.write(files.REPORTS)
        stage.finish("evaluate", metrics := evaluation.metrics())
        stage.finish("summary", summary(files.workspace().choice, metrics))
        track.log(settings, "evaluate")
        print(f"The report is {files.REPORTS / 'report.html'}.")
        evaluation.print()
