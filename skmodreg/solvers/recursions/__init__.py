"""The forecasters' recursions, which run over many series and origins in one pass."""

from ._holt_winters import Form, holt_winters
from ._local_level import local_level
from ._members import autoregress, croston, ssa_continue, window_average
from ._settling import settle

__all__ = [
    "Form",
    "autoregress",
    "croston",
    "holt_winters",
    "local_level",
    "settle",
    "ssa_continue",
    "window_average",
]
