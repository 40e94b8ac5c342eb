"""Losses, criteria, the choice of a size, AR(1) errors and linear algebra, on arrays alone."""

from ._ar1 import AR1
from ._criterion import Complexity, Criterion
from ._deviance import DEVIANCES, LINKS, LOG, LOGIT, Deviance, Link
from ._glm import GlmFit, Separation, fit_glm, profile_bound
from ._linalg import (
    ColumnSpace,
    independent_columns,
    least_squares,
    regress,
    rough_net,
    solve_if_conditioned,
    solve_normal,
)
from ._loss import LOSS_NAMES, SQUARED, AbsoluteLoss, Loss, PinballLoss, SquaredLoss, make_loss
from ._noise import NOISES, Noise, innovations
from ._periodogram import between_bins, periodogram, power_at
from ._robust import robust_scale, winsorize
from ._season_test import SeasonTest
from ._size import EXACT, Trial, choose_size, first_least
from ._times import SAME_TIME, TimeGroups, merge_times

__all__ = [
    "AR1",
    "DEVIANCES",
    "EXACT",
    "LINKS",
    "LOG",
    "LOGIT",
    "LOSS_NAMES",
    "NOISES",
    "SAME_TIME",
    "SQUARED",
    "AbsoluteLoss",
    "ColumnSpace",
    "Complexity",
    "Criterion",
    "Deviance",
    "GlmFit",
    "Link",
    "Loss",
    "Noise",
    "PinballLoss",
    "SeasonTest",
    "Separation",
    "SquaredLoss",
    "TimeGroups",
    "Trial",
    "between_bins",
    "choose_size",
    "first_least",
    "fit_glm",
    "independent_columns",
    "innovations",
    "least_squares",
    "make_loss",
    "merge_times",
    "periodogram",
    "power_at",
    "profile_bound",
    "regress",
    "robust_scale",
    "rough_net",
    "solve_if_conditioned",
    "solve_normal",
    "winsorize",
]
