"""The one entry point: python -m benchmarks NAME ..."""

import sys
from pkgutil import resolve_name

COMMANDS = {
    "quick": ("quick.run:main", "gaps to references that owe nothing to bipc; bipc is tuned on it"),
    "full": ("full:main", "the same on fresh instances, also against SCIP, CP-SAT and the specialists"),
    "experiment": ("experiment:main", "score and store the outcome of pipeline runs"),
    "report": ("report:main", "the tables of what `full` and `experiment` have stored"),
    "plot": ("plot:main", "the picture of what `full` has stored"),
    "changing": ("changing.run:main", "what is left of the gain when rows and columns change from day to day"),
    "reading": ("reading:main", "the time and memory of reading large files"),
    "matching": ("timings:matching", "the time to match a day's names"),
    "fit-budget": ("timings:fit_budget", "how close a fit ends to its budget"),
    "labelling": ("timings:labelling", "labelling on one core, on two, and through Dask"),
    "backdoors": ("timings:backdoors", "Phase I on each case"),
}


def main(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    if name not in COMMANDS:
        lines = (f"  {one:12}{about}" for one, (_, about) in COMMANDS.items())
        usage = "\n".join(["usage: python -m benchmarks NAME ...", "", *lines, "", "Each has its own --help."])
        if name not in ("-h", "--help"):
            sys.exit(f"There is no benchmark named {name}.\n\n{usage}")
        print(usage)
        return

    from bipc.errors import BipcError

    sys.argv[0] = f"python -m benchmarks {name}"  # For argparse's usage line.
    try:
        resolve_name(f"benchmarks.{COMMANDS[name][0]}")(rest)
    except (BipcError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. A command that takes a WORK folder resumes when it is run again.")


if __name__ == "__main__":
    main(sys.argv[1:])
