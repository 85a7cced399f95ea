"""The manual's pages and their code blocks."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

_LANGUAGES = {"python": "python", "py": "python", "pycon": "pycon"} | dict.fromkeys(("sh", "bash", "shell"), "sh")


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def file_in(page, name):
    """The example that starts with this comment, as a file's name or its first line."""
    (block,) = (block for _, block in FENCE.findall(text_of(page)) if block.startswith(f"# {name}\n"))
    return block


def walkthroughs():
    """The texts whose examples build on each other: each page, or each section of the page on modelling tools."""
    for page in PAGES:
        if page == "docs/models.md":
            for section in text_of(page).split("\n## ")[1:]:
                yield f"{page}#{section.split()[0].lower()}", section
        else:
            yield page, text_of(page)


def examples(text):
    """Each Python block and each shell command, in order, with its language."""
    for label, block in FENCE.findall(text):
        block = textwrap.dedent(block)
        unlabelled_command = not label and re.match(r"(bipc|make|dvc|python|pip) ", block)
        language = "sh" if unlabelled_command else _LANGUAGES.get(label)
        if language == "sh":
            lines = (re.sub(r"(^|\s+)#.*", "", line).strip() for line in block.replace("\\\n", " ").splitlines())
            yield from (("sh", line) for line in lines if line)
        elif language:
            yield language, block
