"""Running students' code, contained, and judging its records. It knows no gradebook."""

# Submissions are the unit of parallelism. Threads inside each would only compete.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
