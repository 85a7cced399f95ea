"""Fixed MPS, in which a field has its place on the line and a name may hold blanks."""

from __future__ import annotations

import re

from bipc.mip.names import hide

_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *(?:\S{1,8})?")
_WIDTH = 61
_NAME_FIELDS = (1, 2, 4)
_COMMENT_STARTS = (14, 39)


def as_free(text: str) -> str | None:
    """Hide the blanks inside names and drop `$` comments. None if the text is not in fixed format or has neither."""
    lines, changed = [], False
    for found in re.finditer(r".*\n?", text):
        line = found[0].rstrip()
        if line.startswith(" ") and len(line.split()) > 1:
            if cut := next((at for at in _COMMENT_STARTS if line[at : at + 1] == "$"), None):
                line, changed = line[:cut], True
            if "'MARKER'" in line:
                line = " M " + line[line.index("'MARKER'") :]
            elif fields := _LINE.fullmatch(line.ljust(_WIDTH)):
                words = [field.strip() for field in fields.groups()]
                changed |= any(" " in words[at] for at in _NAME_FIELDS)
                line = " " + " ".join(word.replace(" ", hide(" ")) for word in words)
            else:
                return None
        lines.append(line)
    return "\n".join(lines) if changed else None
