"""Time sphline beside its peers, and against itself as the work grows. Needs the `benchmarks` extra.

Every ratio is of the best times of two calls that take turns in this one run. Calls are warm, use one thread
unless the row says otherwise, and include building the model. The run fails if any answers disagree.
"""

import os

os.environ.update(MIEPYTHON_USE_JIT="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import platform

import peers
import scaling

print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
peers.main()
print()
scaling.main()
