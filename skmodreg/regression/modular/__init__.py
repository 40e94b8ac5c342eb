"""Multilayer modular regression."""

from ._estimator import ModularRegression

__all__ = ["ModularRegression"]
