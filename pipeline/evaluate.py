"""Run the methods on the test instances, and write the reports."""

from bipc import stages
from pipeline import files, stage, track

if __name__ == "__main__":
    with stage.plain_errors():
        settings = stage.start("evaluate")
        values = settings.values
        source = {"data": settings.data.name} if settings.data else {"size": values["size"]}
        about = {"case": values["case"], **source, "scale": values["scale"]}
        with stage.runner(settings, "evaluate") as runner:
            evaluation = stages.evaluate(stage.workspace(settings), settings, runner, about)
        evaluation.write(files.REPORTS)
        stage.finish("evaluate", evaluation.metrics())
        track.log(settings, "evaluate")
        print(f"The report is {files.REPORTS / 'report.html'}.")
        evaluation.print()
