import numpy as np

from motionseg.solver.compiled import kernel, on_first_compilation


def test_a_kernel_with_nowhere_to_cache_compiles_and_says_so_once():
    """Source that is not on disk fails numba's cache just as a read-only install does."""
    double, halve = (kernel(eval(f"lambda x: x * {factor}")) for factor in (2, 0.5))
    notices = []
    with on_first_compilation(lambda: notices.append("compiling")):
        np.testing.assert_array_equal(halve(double(np.arange(3.0))), [0, 1, 2])
    assert double.signatures
    assert notices == ["compiling"]
