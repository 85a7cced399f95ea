"""Hand back the solver licences that this process holds. Each solver that takes one registers how."""

from collections.abc import Callable

_releases: list[Callable[[], None]] = []


def register_licence(release: Callable[[], None]) -> None:
    """Have `release` called before licensed tasks start, and before a worker ends. It may find nothing to release."""
    _releases.append(release)


def give_licence_back() -> None:
    for release in _releases:
        release()
