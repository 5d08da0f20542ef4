import os

# The tests run side by side, so one thread each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
