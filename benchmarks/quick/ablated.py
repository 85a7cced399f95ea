"""The kernel's settings for the methods that each lack one idea."""

from dataclasses import replace

import numpy as np

from bipc.correction.params import KernelParams
from bipc.mip.roles.followers import Slacks
from bipc.mip.roles.roles import Roles


class WithoutBackdoor(KernelParams):
    """Every integer column is a decision, so none follows from the others."""

    def roles(self, instance):
        roles = Roles.of(instance)
        integer = roles.model.integer
        slacks = Slacks(*(part[~integer[roles.slacks.columns]] for part in vars(roles.slacks).values()))
        owner = np.where(integer[roles.owner], -1, roles.owner)
        return replace(roles, implied=roles.implied[:0], slacks=slacks, owner=owner)


KERNELS = {"no kernel": None, "no backdoor": WithoutBackdoor()}
