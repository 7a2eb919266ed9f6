"""Eight problems of the public benchmark GradBench, in DVL beside JAX and hand-written C++.

Each method gives a problem's `objective` and its derivative, `slopes`, from the same operands.
The problems, their sizes and the numbers in answers.json are GradBench's, which has several from
ADBench and cmpad. The programs are ours.
"""

import os

# One thread for everything. BLAS and XLA read these when they load, so they are set first.
for _name in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["PJRT_NPROC"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
if hasattr(os, "sched_setaffinity"):  # Even so, XLA overlaps some work on a second core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ["DVL_JIT"] = "strict"
