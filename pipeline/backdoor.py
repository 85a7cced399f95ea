"""Phase I: find the family whose fixing makes the reference easiest."""

from typing import Any

from bipc.backdoor.identify import identify
from bipc.dataset.labels import load_labels
from bipc.evaluation.csvfile import write_csv
from bipc.evaluation.phases import backdoor_table
from bipc.mip.families import integer_families
from pipeline import files, stage
from pipeline.settings import Settings

_SHOWN = ["family", "size", "zero_share", "seconds", "gap", "selected"]


def backdoor(settings: Settings) -> dict[str, Any]:
    model = stage.instances(settings).reference
    plan, families = load_labels(files.REFERENCE)["reference"].plan(), integer_families(model, settings.families)
    with stage.runner(settings) as runner:
        found = identify(model, plan, families, stage.solver(), settings.backdoor, runner)
    found.save(files.BACKDOOR)
    table = backdoor_table(found.table)
    write_csv(table, files.WORK / "backdoor.csv")
    print(table[_SHOWN].to_string(index=False, float_format="{:.3g}".format, na_rep=""))
    return {"family": found.name, "size": len(found.columns)}


if __name__ == "__main__":
    stage.run("backdoor", backdoor)
