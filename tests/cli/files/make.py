"""Writes the .npz files that the command's tests read, with NumPy itself: `python make.py`."""

from pathlib import Path

import numpy as np

here = Path(__file__).parent
Q = np.array([[2, 0], [0, 4]])
q = np.array([[-2, -4], [-4, 4], [2, -8]])
G = np.arange(-9, 9).reshape(3, 3, 2)
h = np.array([1, 2, 200])

np.savez(here / "plain.npz", Q=Q.astype("f8"), q=q.astype("f8"), G=G.astype("f8"), h=h.astype("f8"))
np.savez_compressed(
    here / "compressed.npz", Q=Q.astype("f4"), q=q.astype("f4"), G=G.astype("f4"), h=h.astype("f4")
)
np.savez(here / "integers.npz", Q=Q.astype("i8"), q=q.astype("i1"), G=G.astype("i4"), h=h.astype("u1"))
np.savez(here / "big_endian.npz", Q=Q.astype(">f4"), q=q.astype(">i2"), G=G.astype(">f8"), h=h.astype(">u4"))
np.savez(here / "fortran.npz", Q=Q, q=np.asfortranarray(q), G=np.asfortranarray(G), h=h)
np.savez(here / "none.npz", P=Q, q=q, G=G, h=h, A=None, b=None, lb=None, ub=None)
np.savez(here / "no_rows.npz", Q=Q[None], q=q[:1], A=np.zeros((1, 0, 2)), b=np.zeros((1, 0)), grad_x=[1, 0])
np.savez(here / "no_problems.npz", Q=Q, q=q[:0], G=G[:0], h=h, lb=q[:0], rho=2, grad_x=q[:0])
np.savez(here / "object.npz", Q=np.array({"rows": None}), q=q)
np.savez(
    here / "lever.npz", Q=np.eye(3), q=0, A=[[1, 0, 0], [1, 0.01, 0], [0, 0, 1.9]], b=[1.1, 1.100011, 1.96]
)
