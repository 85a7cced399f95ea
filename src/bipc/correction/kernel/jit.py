"""How Numba compiles the kernel: with neither its runtime nor exceptions, so that the machine code stands alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from bipc.correction.kernel.layout import KINDS, Arrays

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


class _Table(numba.types.Type):
    """`Arrays` in compiled code: one pointer, to each array's address and length. A tuple is slow to compile."""


TABLE = _Table("Arrays")
register_model(_Table)(models.OpaqueModel)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Table

    def generic_resolve(self, _: Any, name: str) -> Any:  # type: ignore[override]
        return numba.from_dtype(getattr(KINDS, name))[::1]


@lower_getattr_generic(_Table)
def _array(context: Any, builder: Any, _: Any, table: Any, name: str) -> Any:
    word, kind, at = cgutils.intp_t, getattr(KINDS, name), 2 * Arrays._fields.index(name)
    address, length = (
        builder.load(builder.gep(builder.bitcast(table, word.as_pointer()), [word(at + one)])) for one in (0, 1)
    )
    for load in (address, length):
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    array, size = context.make_array(numba.from_dtype(kind)[::1])(context, builder), word(kind.itemsize)
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


_njit: Any = numba.njit
_INNER = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_TYPES = {"Arrays": TABLE, "int": numba.int64, "float": numba.float64, "bool": numba.boolean, "None": numba.void}


def inlined(function: F) -> F:
    return _njit(**_INNER, forceinline=True)(function)


def compiled(function: F) -> F:
    """For just the types of its annotations. Otherwise each kind of integer would get a copy of its own."""
    *arguments, result = (_TYPES[name] for name in function.__annotations__.values())
    return _njit(result(*arguments), **_INNER)(function)
