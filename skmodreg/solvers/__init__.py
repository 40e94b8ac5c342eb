"""Searches, the MILP and the smoother: arrays in, arrays out."""
