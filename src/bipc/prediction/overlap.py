"""Where a rolling horizon overlaps the last one, the last plan says what to do in the same hours."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bipc.mip.arrays import Floats, Mask
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.prediction.prediction import Prediction


@dataclass(frozen=True, eq=False)
class LastPlan:
    """The integer columns of the latest solved instance, by their keys in absolute time."""

    moments: tuple[str, ...]
    values: Floats

    @classmethod
    def of(cls, moments: tuple[str, ...], plan: Floats, integer: Mask) -> LastPlan:
        kept = [at for at in np.flatnonzero(integer).tolist() if moments[at]]
        return cls(tuple(moments[at] for at in kept), np.rint(plan[kept]))

    def same_hours(self, moments: tuple[str, ...]) -> Floats | None:
        """Its value for each of these keys, and NaN where it has none. None if no hour is in both."""
        place = places(moments, self.moments)
        return np.append(self.values, np.nan)[place] if (place >= 0).any() else None


def with_same_hours(prediction: Prediction, instance: Instance, same_hours: Floats) -> Prediction:
    """The last plan, continued by the prediction, becomes the most similar solution."""
    columns, similar = prediction.columns, prediction.similar
    plan = np.zeros(instance.num_columns)
    plan[columns] = np.where(np.isnan(same_hours[columns]), prediction.lower, same_hours[columns])
    plan = np.clip(np.nan_to_num(plan, neginf=0.0), instance.lower, instance.upper)
    return replace(prediction, similar=similar.joined(plan, similar.usual_objectives[0], 0))
