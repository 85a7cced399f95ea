import inspect
import re

import pytest

from tests.docs import api_page
from tests.docs.api_page import described, members, parameters, parse, public

DOCUMENTED = {name: thing for name, thing in public() if callable(thing)}
DOCUMENTED |= {f"{name}.{short}": member for name, thing in public() for short, member in members(thing)}


def test_the_page_is_up_to_date():
    assert api_page.PAGE.read_text("utf-8") == api_page.render(), "Run python -m tests.docs.api_page"


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_lists_parameters_returns_and_errors(name):
    thing = DOCUMENTED[name]
    prose, sections = parse(thing)
    assert prose
    assert list(described(thing)) == list(parameters(thing))
    if inspect.isfunction(thing):
        assert ("Returns" in sections) == (thing.__annotations__["return"] not in (None, "None"))
    own = [vars(thing).get(hook) for hook in ("__init__", "__post_init__")] if inspect.isclass(thing) else [thing]
    # A dataclass's generated constructor has no source.
    code = [inspect.getsource(one) for one in own if inspect.isfunction(one) and "bipc" in one.__code__.co_filename]
    if re.search(r"\braise \w|\brequire_\w+\(", "".join(code)):
        assert "Raises" in sections
