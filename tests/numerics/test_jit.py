import numpy as np
import pytest

from benchopt_massca.numerics import jit


@pytest.mark.parametrize("last_tested", [jit.LAST_TESTED_NUMBA, (0, 0)])
def test_kernels_work_with_the_shortcuts_and_on_a_numba_that_is_too_new_for_them(last_tested, monkeypatch):
    monkeypatch.setattr(jit, "LAST_TESTED_NUMBA", last_tested)
    square = jit.subkernel(lambda x: x * x)

    def squares(values):
        total = 0.0
        for value in values:
            total += square(value)
        return total

    compiled = jit.Kernel(squares)
    assert compiled(np.arange(100.0)) == 99 * 100 * 199 / 6
    assert compiled.compiled.signatures
