"""Curves of bounded growth: closed-form estimates, least squares, and checks of the fit."""
