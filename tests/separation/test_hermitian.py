import numpy as np

from streamdoa._separation.hermitian import (
    accumulate,
    blend,
    factorise,
    first_rows,
    outer_products,
    packed,
    substitute,
)


def test_the_kernels_agree_with_numpy():
    values = np.random.default_rng(0).normal(size=(37, 5, 9, 2)).view(complex)[..., 0]
    vectors = np.stack([values.real, values.imag]).transpose(3, 0, 2, 1).astype("f4", order="C")
    matrices, outer = values @ values.conj().mT, np.empty((9, 5, 5, 37), np.float32)
    outer_products(vectors, outer)
    np.testing.assert_allclose(outer.sum(axis=0), packed(matrices), atol=1e-4)
    weights, sums = np.abs(vectors[:, :, 0].transpose(1, 0, 2)).copy(), np.ones_like(outer[:2])
    accumulate(weights, outer, sums)
    np.testing.assert_allclose(sums, 1 + np.einsum("snf,nijf->sijf", weights, outer), atol=1e-4)
    blend(weights[0, 0], outer[0], weights[1, 0], outer[1], sums[0])
    np.testing.assert_allclose(
        sums[0], weights[0, 0] * outer[0] + weights[1, 0] * outer[1], atol=1e-4
    )
    rows = np.zeros((2, 1, 9, 37), np.float32)
    first_rows(packed(matrices)[None], vectors, rows)
    np.testing.assert_allclose(rows[0, 0] + 1j * rows[1, 0], (matrices @ values)[:, 0].T, atol=1e-4)
    factors = packed(matrices)[None]
    factorise(factors, 1e-6)
    substitute(factors[0], vectors, False)
    substitute(factors[0], vectors, True)
    solved = (vectors[:, 0] + 1j * vectors[:, 1]).T
    np.testing.assert_allclose(solved, np.linalg.solve(matrices, values), atol=1e-4)
