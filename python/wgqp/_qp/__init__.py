"""Quadratic programs on NumPy arrays, and their derivatives."""
