"""The effect of a known event: what was observed, less what the earlier rows led one to expect."""

from ._estimator import InterventionRegression
from ._words import describe_placebos, effect_tables, total_row

__all__ = ["InterventionRegression", "describe_placebos", "effect_tables", "total_row"]
