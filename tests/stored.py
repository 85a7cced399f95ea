"""Files in each version of the stored formats. Never write them again: add a new folder."""

from pathlib import Path

VERSION_1 = Path(__file__).parent / "fixtures" / "version_1"
BUNDLE = VERSION_1 / "bundle"
"""Fitted on `models.depots`."""

VERSION_2 = VERSION_1.with_name("version_2")
"""Made from `changing`: the instance set of `week`, and bundles fitted on days 0 to 9. `orders` was then updated with
day 10, `shared` is the same series with P3, and `shuffled` is `numbered` in another order each day. `pays` was
set in all, so that solving uses what they hold."""

VERSION_3 = VERSION_1.with_name("version_3")
"""Its bundle was fitted on days 0 to 5 of `models.depots`, and updated with 100 and 101 under a cap of 6 and a
half-life of 3."""
