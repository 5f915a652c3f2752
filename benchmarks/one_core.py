"""Import this before NumPy. The linear-algebra library's idle threads spin, and double a processor time."""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[_name] = "1"
