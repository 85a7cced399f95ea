"""Phase III's tuning constants. Those of a single operator are the fields of its class.

A "share" is a share of the time limit, unless it says otherwise.
"""

from __future__ import annotations

from dataclasses import dataclass

from bipc.errors import Checked
from bipc.mip.instance import Instance
from bipc.mip.roles.roles import Roles
from bipc.solvers.submip import SubMipParams


@dataclass(frozen=True)
class CompletionParams(Checked):
    """The order of the start heuristics, and when to stop trying them."""

    gap: float = 0.01
    """A start heuristic's sub-MIP stops at this relative gap."""
    poor: float = 0.25
    """A plan that is this much worse than those of similar instances does not end the completion."""
    poor_plans: int = 2
    """Once this many heuristics with a solver have left a poor plan, only those that ignore history go on."""
    proven: float = 0.5
    leeway: float = 3.0
    """With no plan yet, a heuristic whose mean reward is above `proven` may take `leeway` times its mean time."""
    failures: int = 10
    wasted_seconds: float = 1.0
    """A heuristic that needs no solver goes first, unless it has never served in so many tries or so much time."""
    credit: float = 0.01
    """The reward that each heuristic starts with, so that a quick one gets many tries before it falls behind."""
    exploring_credit: float = 0.1
    trials: int = 2
    """Labelling tries each heuristic first at least this often."""
    untried_share: float = 0.02
    """The time assumed for a heuristic that has never run."""


@dataclass(frozen=True)
class BanditParams(Checked):
    """How the engines share the time, and the operators within an engine."""

    least_share: float = 0.06
    """Added to each engine's weight, so that none starves."""
    memory: float = 0.15
    """An engine's latest gains fade by the factor e when it has run for this part of the time so far."""
    slight_gain: float = 5e-4
    """Every engine counts as having lately gained this part of the objective, in the time so far."""
    history_share: float = 0.3
    """Earlier solves count as if they had taken this share of the limit."""
    first_reward: float = 0.1
    first_share: float = 0.02
    """Each engine starts as if it had earned that reward in this share."""
    stall_weight: float = 6.0
    stall_power: float = 5.0
    """The full model gains `stall_weight * x ** stall_power`, where x is the part of the time so far without a gain."""
    least_hope: float = 0.15
    """That is multiplied by the part of earlier solves that ended with a proof, or by this if it is more."""
    least_gain: float = 5e-5
    """Gains end a stall once they add up to this part of the objective."""
    proof_weight: float = 4.0
    near_gap: float = 0.03
    proof_seconds: float = 5.0
    """The full model gains that weight while a proof may be near. It halves at this gap, and after so many seconds
    without one. Where there is history, it is multiplied by the part of earlier solves that ended with a proof."""
    quick_set_up: float = 0.25
    """Before it has begun, it gains half of that weight if the solver sets up in so many seconds."""
    seconds_per_row: float = 5e-5
    """What its first LP takes, on top of the set-up. It cannot be paused before that is solved."""
    blind_weight: float = 0.5
    """With no history it keeps this weight, halved likewise, because the solver's own heuristics start slowly."""
    least_turn: float = 0.03
    """A turn of the full model takes this part of the time so far."""
    gap_weight: float = 1.0
    """What it gains where the user has asked for a gap, which only its bound can show."""
    takeover_share: float = 0.15
    """It gains `(the share so far / takeover_share) ** 2` where other threads run the other operators, and where the
    solver alone ends ahead of this search. That solver needs most of the time, and early plans need little."""
    most_workers: int = 8
    """Threads without the full model. More would queue for Python's interpreter lock."""
    fade: float = 0.6
    """What is left of an operator's latest gains and time after each of its turns."""
    least_weight: float = 0.015
    """Added to operators' weights of up to 1."""


@dataclass(frozen=True)
class RoundParams(SubMipParams):
    """The time of one round, how its sub-MIP is solved, and how its size adapts."""

    shortest_share: float = 0.01
    elapsed_part: float = 0.5
    """Early rounds are short, because the gap is at its widest while they run: at most this part of the time so far."""
    growth: float = 4.0
    """A round gets at most this many times as long as the longer of its neighbourhood's last two took."""
    stall_part: float = 0.3
    """A round may take this part of the time since the last better plan, even beyond the schedule's limit."""
    set_up: float = 3.0
    """On a large model most of a small round is set-up, so each gets this many times as long as the quickest took."""
    least_size: float = 20.0
    """The least first size, where no statistics say better."""
    grow_quick: tuple[float, float] = (1.6, 1.3)
    grow_slow: tuple[float, float] = (1.2, 1.0)
    shrink: tuple[float, float] = (0.6, 0.85)
    """Factors on the size after a round without a gain and with one. It ended early, ended, or ran out of time."""
    damping: tuple[float, float] = (1.4, 0.6)
    least_step: float = 0.3
    """Those factors are raised to a power between `least_step` and 1. It is multiplied by the first value of `damping`
    where the size moves on in the same direction, and by the second where it turns back."""
    quick: float = 0.25
    """A round has ended early if it used less than this part of its time."""


@dataclass(frozen=True)
class KernelParams(Checked):
    """The kernel's cycles of annealing. A *rise* is what a move that breaks no row adds to the objective."""

    first_cycle: float = 0.06
    first_share: float = 0.02
    """The first cycle takes that many seconds, or this share if that is less."""
    seconds_per_decision: float = 4e-6
    """No cycle is shorter than this, or a large model would have no time to cool."""
    growth: float = 2.5
    stretch: float = 2.0
    """Each cycle is `growth` times as long as the last, and up to `stretch` times that if no other would follow."""
    hot: float = 0.4
    """The first temperature, as a part of the median rise."""
    span: float = 16.0
    main_part: float = 0.8
    """In this part of a cycle, the temperature falls by the factor `span`."""
    cold: float = 0.2
    """In the rest it falls to this part of the rise that 5% of the moves stay under."""
    quench: float = 0.97
    """After this part of a cycle, the temperature is zero."""
    rises: int = 50
    """The first cycle samples at least so many."""
    octaves: tuple[float, float] = (-3.0, 1.0)
    """After a cycle without a gain, the first temperature is drawn anew, within these powers of two of the usual."""
    smoothing: float = 0.7
    """At first, a slack that comes in whole units is priced as if this part of it were continuous."""
    steering: float = 1.0
    """For each move that starts at any decision, this many start at one that is drawn by the prediction's doubt."""
    unlikely: float = 0.05
    widening: float = 0.3
    """A zero that is not zero with the probability p takes part in the first cycle with the chance `(p / unlikely)²`.
    In a cycle that is n times as long, `unlikely` is `n ** widening` times as small."""
    least_left_out: float = 0.5
    """Unless this part of the decisions is left out, none is: the gain in speed would not make up for the errors."""
    pressure: float = 2.5
    """What breaking a row by one usual coefficient costs at least, in median rises."""
    pressing: float = 1.1
    easing: float = 0.97
    """Factors on that, after a step that has met no plan and after one that has."""
    weight_growth: float = 1.2
    weight_decay: float = 0.9
    """A row's own weight grows with each try to mend it, and falls back with each step."""
    urgency: float = 0.02
    first_urgency: float = 0.3
    """For each broken row, the chance that a move sets out to mend one: with a plan, and before the first."""
    first_sweeps: float = 1000.0
    repair_heat: float = 0.1
    """The search for a first plan ends after so many times the model's entries, and runs at this part of a rise."""
    mix_power: float = 3.0
    least_mix: float = 0.03
    mix_fade: float = 0.98
    """Each kind of move gets time by `(its gain per work / the best) ** mix_power + least_mix`. Gains fade by steps."""
    steps: int = 60
    longest_step: float = 0.004
    """A cycle has at least so many steps, of at most so many seconds."""
    offer_part: float = 0.04
    """Checking a plan takes as long as many moves, so a better one waits for this part of the cycle."""

    def roles(self, instance: Instance) -> Roles | None:
        return Roles.of(instance)


@dataclass(frozen=True)
class RewardParams(Checked):
    """How operators are scored while instances are labelled."""

    close: float = 1e-3
    """Within about this gap, further progress counts for less and less."""
    useless: float = 0.5
    """A first plan with this gap earns no reward."""
    early_pace: float = 3.0
    """The first rounds of a solve are about this much more effective than the average."""
    settling_share: float = 0.05
    """The time assumed for bringing a first gap down by the factor e, until there are statistics."""
    noise: float = 0.5
    """The spread of the log-normal factor on a drawn merit. It keeps a bad start from ruling a neighbourhood out."""


@dataclass(frozen=True)
class CorrectionParams:
    completion: CompletionParams = CompletionParams()
    bandit: BanditParams = BanditParams()
    rounds: RoundParams = RoundParams()
    rewards: RewardParams = RewardParams()
