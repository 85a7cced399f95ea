"""A week's roster for a small ward."""

from dataclasses import replace

import numpy as np

from bipc.cases import ModelBuilder

NURSES, DAYS = ("ann", "bob", "eva", "joe", "kim", "lee"), ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def ward(absent=()):
    """Each nurse works four or five days, and each day wants four of them. `absent` holds (nurse, day) pairs."""
    model, shape = ModelBuilder(), (len(NURSES), len(DAYS))
    work = model.columns("work", shape, cost=np.random.default_rng(0).integers(1, 9, shape), upper=1, integer=True)
    model.terms(model.rows("contract", len(NURSES), lower=4, upper=5)[:, None], work)
    model.terms(cover := model.rows("cover", len(DAYS), lower=4), work)
    model.terms(cover, model.columns("short", len(DAYS), cost=100))
    built = model.build()
    names = (*(f"work[{nurse},{day}]" for nurse in NURSES for day in DAYS), *(f"short[{day}]" for day in DAYS))
    rows = (*(f"contract[{nurse}]" for nurse in NURSES), *(f"cover[{day}]" for day in DAYS))
    away = np.isin(names, [f"work[{nurse},{day}]" for nurse, day in absent])
    return replace(built, column_names=names, row_names=rows, upper=np.where(away, 0, built.upper), name="week")
