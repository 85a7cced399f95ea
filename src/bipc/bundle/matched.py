"""Match today's instance to a bundle, and say how well that went."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bipc.bundle.bundle import Bundle
from bipc.errors import InputError
from bipc.history.matching.union import LITTLE, Match, keyed
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance


@dataclass(frozen=True, eq=False)
class Matched:
    instance: Instance
    """With keys for names. Where it has just the bundle's rows and columns, they are in the bundle's order."""
    bundle: Bundle | None
    """Set up for this instance. None where it has to be solved without history."""
    share: float
    """Of the integer columns, those that the bundle's history knows."""
    cause: str | None = None
    """Why history is of no use, if it is not."""
    moments: tuple[str, ...] | None = None
    """The columns' keys in absolute time."""

    @property
    def warning(self) -> str | None:
        if self.bundle is None:
            remedy = "Check that this is the right bundle, or fit again with files like this one."
            return f"{self.cause} It is solved without history. {remedy}"
        return self.bundle.coverage.warning(self.instance) if self.aligned else None

    def in_order(self, values: Floats) -> Floats:
        """From the order of the columns as they came to that of `instance`."""
        order = self.instance.source_order
        return values if order is None else values[np.argsort(order)]

    @property
    def aligned(self) -> bool:
        return self.bundle is not None and self.instance.column_names is self.bundle.structure.column_names


def match(bundle: Bundle, instance: Instance, *, strict: bool = False) -> Matched:
    """With `strict`, whatever differs from the bundle's rows and columns is an `InputError`."""
    renamed, moments = keyed(replace(instance, source_order=None), bundle.naming)
    try:
        renamed, fault = bundle.align_keys(renamed), None
    except InputError as error:
        if strict:
            raise
        fault = error
    if moments is not None and renamed.source_order is not None:
        moments = tuple(moments[at] for at in np.argsort(renamed.source_order))
    if (cause := _misleading(bundle, renamed, aligned=fault is None)) is not None:
        if strict:
            raise InputError(f"{cause} Write the models with meaningful names, or fit again with this file included.")
        return _without_history(instance, 0.0, cause)

    if moments is not None and bundle.last_plan is not None:
        bundle = replace(bundle, same_hours=bundle.last_plan.same_hours(moments))
    if fault is None and bundle.history.memory is None:
        return Matched(renamed, bundle, 1.0, None, moments)
    bundle = bundle.for_changing_columns()
    memory = bundle.history.memory
    assert memory is not None
    place, family, _ = (part[renamed.integer] for part in memory.locate(renamed.column_names))
    share = float(np.append(memory.present.any(axis=0), False)[place].mean()) if len(place) else 1.0
    # A network that is shared across a family's columns needs to know only the family.
    if (np.mean(family >= 0) if bundle.predicts_new_columns and len(family) else share) < LITTLE:
        cause = f"Only {share:.0%} of the integer columns of {instance.name} match the bundle's."
        if not bundle.naming.identity:
            cause = f"The numbered names of {instance.name} cannot be matched with those of training."
        return _without_history(instance, share, cause)
    return Matched(renamed, bundle, share, None, moments)


def _misleading(bundle: Bundle, instance: Instance, *, aligned: bool) -> str | None:
    """Why equal names are no sign of equal columns here, if they are not."""
    structure = bundle.structure
    if instance.maximize != structure.maximize:
        verbs = ("maximises", "minimises") if instance.maximize else ("minimises", "maximises")
        return f"{instance.name} {verbs[0]}, but the bundle {verbs[1]}."
    if aligned:
        moved = bundle.fingerprint is not None and bundle.fingerprint.contradicted(instance)
    else:
        from bipc.history.matching.anonymous import anonymous  # A series with fixed names need not wait for this.

        # Where columns came and went in training too, `fit` has seen that the numbers keep their meaning.
        fixed = bundle.naming.plain and bundle.history.memory is None
        moved = fixed and anonymous(instance) and not Match.of(instance, structure).complete
    return f"The numbered names of {instance.name} mean other columns than they did in training." if moved else None


def _without_history(instance: Instance, share: float, cause: str) -> Matched:
    return Matched(replace(instance, source_order=None), None, share, cause)
