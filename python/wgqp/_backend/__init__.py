"""Calls to the extension module, on flat NumPy arrays."""
