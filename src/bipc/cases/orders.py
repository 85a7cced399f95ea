"""Middle-mile consolidation with orders that change from day to day. Instance k is day k."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bipc.cases import mmcnp
from bipc.cases.case import DEFAULT_PERTURBATION, require_instance_number
from bipc.cases.perturbation import Perturbation, round_demand
from bipc.cases.routes import Network, read_routes
from bipc.errors import require_number
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance


@dataclass(frozen=True, eq=False)
class ComeAndGo:
    """The network's orders, of which some are absent each day and some join late."""

    network: Network
    absent: float = 0.1
    """The chance that an order is not placed on a day."""
    joining: float = 0.3
    """The share of the orders that day 0 lacks."""
    days: int = 60
    """They join at an even pace, and the last one on this day."""
    name: str = "mmcnp"

    def __post_init__(self) -> None:
        require_number("absent", self.absent, most=0.9)
        require_number("joining", self.joining, most=0.9)
        require_number("days", self.days, least=1, whole=True)

    def reference(self) -> Instance:
        """With all orders."""
        return mmcnp.formulate(self.network).reference()

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        rng, network = _day(k, seed), self.network
        weight, count = _perturbed(network, perturbation, rng), len(network.weight)
        late = np.random.default_rng(seed).permutation(count)[: int(self.joining * count)]
        first_day = np.zeros(count)
        first_day[late] = np.ceil(self.days * np.arange(1, len(late) + 1) / len(late))
        chance = np.where(first_day <= k, rng.random(count), -1)
        # Even the smallest network keeps one order.
        placed = np.flatnonzero(chance >= min(self.absent, chance.max()))
        return _model(replace(_on_lanes(network, placed), weight=weight[placed]), f"{self.name}_{k:04d}")


@dataclass(frozen=True, eq=False)
class NewOrders:
    """Standing orders, and orders that are placed only once. Each commodity of the network is a lane.

    A new order takes the next running number, a lane at random and, independently of it, the weight of another.
    """

    network: Network
    orders: int
    """On each day."""
    new: float = 0.5
    """The share of them that no other day has."""
    name: str = "mmcnp"

    def __post_init__(self) -> None:
        require_number("orders", self.orders, least=1, most=len(self.network.weight), whole=True)
        require_number("new", self.new, most=1)

    def reference(self) -> Instance:
        return replace(self.instance(0), name=f"{self.name}_reference")

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        rng, network = _day(k, seed), self.network
        weight, count = _perturbed(network, perturbation, rng), len(network.weight)
        new = round(self.new * self.orders)
        standing = np.sort(np.random.default_rng(seed).permutation(count)[: self.orders - new])
        lanes = np.append(standing, rng.integers(count, size=new))
        numbers = np.append(standing, count + int(k) * new + np.arange(new))
        weight = np.append(weight[standing], rng.choice(weight, new))
        today = replace(_on_lanes(network, lanes), commodities=list(map(str, numbers)), weight=weight)
        return _model(today, f"{self.name}_{k:04d}")


def come_and_go(size: str, data: Path | None = None) -> ComeAndGo:
    return ComeAndGo(mmcnp.draw(mmcnp.SIZES[size]) if data is None else read_routes(data))


def new_orders(size: str, data: Path | None = None) -> NewOrders:
    """On the lanes of a route file, or between any origin and any station of the generated network."""
    if data is not None:
        network = read_routes(data)
        return NewOrders(network, len(network.weight))
    usual = mmcnp.SIZES[size]
    lanes = mmcnp.draw(replace(usual, commodities=(usual.centres + usual.vendors) * usual.stations))
    weight = np.resize(mmcnp.draw(usual).weight, len(lanes.weight))
    return NewOrders(replace(lanes, weight=weight), usual.commodities)


def _day(k: int, seed: int) -> np.random.Generator:
    require_instance_number(k, seed)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k,)))


def _perturbed(network: Network, perturbation: Perturbation, rng: np.random.Generator) -> Floats:
    usual = network.weight
    weight = usual * perturbation.factors(usual, network.destination, rng)
    return np.where(usual % 1 == 0, round_demand(usual, weight, rng), weight)


def _on_lanes(network: Network, lanes: Indices) -> Network:
    """These commodities, which may repeat, with their routes and only the legs that those take."""
    starts = np.searchsorted(network.route_commodity, np.arange(len(network.weight) + 1))
    routes = np.concatenate([np.arange(starts[lane], starts[lane + 1]) for lane in lanes])
    route_legs = network.route_legs[routes]
    legs = np.unique(route_legs[route_legs >= 0])
    return replace(
        network,
        commodities=[network.commodities[lane] for lane in lanes],
        weight=network.weight[lanes],
        destination=network.destination[lanes],
        legs=[network.legs[leg] for leg in legs],
        miles=network.miles[legs],
        route_commodity=np.repeat(np.arange(len(lanes)), np.diff(starts)[lanes]),
        route_legs=np.where(route_legs >= 0, np.searchsorted(legs, route_legs), -1),
        handling=network.handling[routes],
    )


def _model(network: Network, name: str) -> Instance:
    return replace(mmcnp.formulate(network).reference(), name=name)
