"""Model formats that bipc does not read, told apart so that a refusal can name the format and the way out."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.errors import InputError

_SAMPLE = 2**14
_BY_SCIP = 'Convert it with: scip -c "read FILE write problem model.mps quit"'
_BY_AMPL = "Write MPS from the tool that made it: in AMPL `write mmodel;`, in Pyomo `model.write('model.mps')`."
_NL = "AMPL's .nl format"

# The first match counts. A sign is looked for in the file's start and end.
_TEXT = (
    (_NL, r"\A[gb]\d+ [\d ]+.*\n \d+ \d+ \d+", _BY_AMPL),
    ("SCIP's CIP format", r"\ASTATISTICS\n +Problem name", _BY_SCIP),
    (
        "the pseudo-Boolean OPB format",
        r"^\* #variable=|^(?:min: *)?(?:[+-]\d+ ~?x\d+ )+(?:>?= *[+-]?\d+ *)?;",
        _BY_SCIP,
    ),
    ("GLPK's own format", r"^p (?:lp|mip) (?:min|max) \d", "Convert it with: glpsol --glp FILE --check --wlp model.lp"),
    ("a DIMACS format", r"^p (?:w?cnf|min|max|asn|edge) \d", "Formulate it as a linear model, and write that as MPS."),
    ("the OSiL format", r"<osil\b", _BY_SCIP),
    (
        "MathOptFormat",
        r'\A\s*\{(?s:.*)"(?:ScalarAffineFunction|MathOptFormat)',
        'In JuMP, call write_to_file(model, "model.mps").',
    ),
    ("OR-Tools' protobuf text format", r"^(?:variables?|constraints?) \{$", "In OR-Tools, export the model as MPS."),
    ("the Conic Benchmark Format", r"^VER\n\d$", "Write MPS from the tool that made it."),
    (
        "FlatZinc or MiniZinc",
        r"^solve\b.*\b(?:satisfy|m(?:in|ax)imize)\b",
        "Have MiniZinc's MIP solver write it, with --writeModel model.mps.",
    ),
    ("the ZIMPL language", r"^ *subto +\w+ *:", "Convert it with: zimpl -t lp FILE"),
    ("the GAMS language", r"(?i)=[elg]=.*;|^ *solve\b.*\busing\b", "Write MPS with GAMS's CONVERT solver."),
    ("the OPL language", r"^ *dvar +\w+", "Convert it with: oplrun -e model.lp FILE"),
    ("the Mosel language", r"^ *end-(?:model|declarations)\b", "Write MPS with Mosel's exportprob."),
    (
        "the AMPL or GMPL (MathProg) language",
        r"^ *(?:var|param|set) +\w+(?: *[{;:,]| +(?:[<>]=|integer|binary)(?s:.*);)",
        "Convert it with `glpsol --math FILE --check --wlp model.lp`, or in AMPL with `write mmodel;`.",
    ),
    (
        "the LINGO language",
        r"(?i)^ *(?:\[\w+\] *)?m(?:in|ax) *=|@(?:gin|bin|sum|for) *\(",
        "Export it from LINGO as MPS.",
    ),
    (
        "lp_solve's LP dialect",
        r"(?i)^ *(?:/\*.*\*/ *)?m(?:in|ax)(?:imi[sz]e)? *:[^;]*;|"
        r"\A\s*(?:/\*|//)(?s:.*);|^(?:int|bin|sec|free) [^;\n]+;$",
        "Convert it with: lp_solve FILE -wfmps model.mps",
    ),
    (
        "LINDO's dialect",
        r"(?i)\A\s*(?:!|title\b)(?s:.*)^ *end\b|^ *end\s+(?:gin|inte?|free|s[lu]b) +\w|^ *\w+\) .*[<>=]",
        "Export it from LINDO as MPS.",
    ),
)
_BINARY = (
    (_NL, rb"b\d+ [\d ]+.*\n \d+ \d+ \d+", _BY_AMPL),
    ("CPLEX's binary SAV format", rb"a\x82.{2}b\x81", "Open it in CPLEX, and write it as LP."),
)


def dialect_refusal(path: Path, text: str) -> InputError | None:
    """For text that has failed as MPS or LP."""
    sample = text if len(text) < 2 * _SAMPLE else f"{text[:_SAMPLE]}\n{text[-_SAMPLE:]}"
    if re.search(r"^ENDATA\b|^COLUMNS\b", sample, re.MULTILINE):
        return None
    sample = re.sub(r"\\.*", "", sample)
    found = (_refusal(path, name, way) for name, sign, way in _TEXT if re.search(sign, sample, re.MULTILINE))
    return next(found, None)


def binary_refusal(path: Path) -> InputError | None:
    """For a file that has failed as text."""
    try:
        if not path.is_file():  # A pipe cannot be read twice.
            return None
        with path.open("rb") as file:
            head = file.read(512)
    except OSError:
        return None
    return next((_refusal(path, name, way) for name, sign, way in _BINARY if re.match(sign, head)), None)


def _refusal(path: Path, name: str, way_out: str) -> InputError:
    return InputError(f"{path} is in {name}, and bipc reads only MPS and CPLEX-style LP. {way_out}")
