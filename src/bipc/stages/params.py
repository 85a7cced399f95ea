"""The settings of a run: the parameter objects of all its stages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.baselines.propel.groups import period_groups
from bipc.cases import Perturbation
from bipc.history.series import SeriesParams
from bipc.history.sets import InstanceSet, Member
from bipc.learning.choice import SelectParams
from bipc.learning.curve import CurveParams
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import FeatureParams
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.prediction.targets import TargetParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Resources


@dataclass(frozen=True, kw_only=True)
class Params:
    """A field that has a stage's name holds that stage's settings."""

    methods: tuple[str, ...] = ("mip", "bipc")
    """What is compared, from `METHODS`. Nothing is trained or tuned for a baseline or control that is not here."""
    solver: Solver = field(default_factory=Solver)
    count: int = 100
    """How many instances to draw from a case."""
    test_last: int | None = None
    """Test on this many instances from the end, and validate on every fifth before them. None deals 4:1:1 in turn."""
    test_most: int | None = None
    """Race only this many of the test instances, from the first on. The others are never solved. None races all."""
    seed: int = 0
    """Of the instances."""
    perturbation: Perturbation = field(default_factory=Perturbation)
    series: SeriesParams = field(default_factory=SeriesParams)
    families: Mapping[str, str] = field(default_factory=dict)
    """Patterns of column names, by the name of their family."""
    reference: ReferenceParams = field(default_factory=ReferenceParams)
    backdoor: BackdoorParams = field(default_factory=BackdoorParams)
    label: LabelParams = field(default_factory=LabelParams)
    features: FeatureParams = field(default_factory=FeatureParams)
    targets: TargetParams = field(default_factory=TargetParams)
    grid: tuple[NetworkParams, ...] = (NetworkParams(),)
    """The networks to train."""
    select: SelectParams = field(default_factory=SelectParams)
    tune: TuneParams = field(default_factory=TuneParams)
    """Its time limit is also that of the test solves."""
    propel: PropelParams = field(default_factory=PropelParams)
    id_pas: IdPasParams = field(default_factory=IdPasParams)
    curve: CurveParams = field(default_factory=CurveParams)
    resources: Resources = field(default_factory=Resources)
    training_threads: int | None = None
    """None leaves torch as it is."""
    training_seconds: float | None = None
    """The longest that one network trains. None lets it have all its epochs."""

    def raced(self, instances: InstanceSet) -> tuple[Member, ...]:
        """The test instances on which the methods are compared."""
        return instances.split("test")[: self.test_most]

    def check(self, reference: Instance) -> None:
        """Refuse the settings that do not suit this model."""
        self.backdoor.check(integer_families(reference, self.families), reference.name)
        self.features.domain_names(reference)
        if "propel" in self.methods:
            period_groups(reference, self.propel.period, self.propel.groups)
