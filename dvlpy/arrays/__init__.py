"""Arrays of doubles, on NumPy, as leaves of the tower."""

NAMES = {
    "array": "%zeros-like %unit-like",
    "construction": (
        "array array->list zeros ones identity-matrix linspace random-uniform "
        "random-normal array-ref array-set slice reshape transpose concatenate where"
    ),
    "determinant": "det",
    "linear_algebra": "solve inverse cholesky",
    "masking": "%elementwise-partial",
    "matmul": "matmul",
    "reductions": "%array-dot array-sum array-mean array-max logsumexp %array-extreme",
    "shapes": "array? array-shape",
    "structure": "%entries %assemble",
}
