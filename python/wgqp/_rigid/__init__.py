"""Collision and contact on NumPy arrays, and their derivatives."""
