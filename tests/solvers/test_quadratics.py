"""Running sums of lines and envelopes of quadratics, against direct computation."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmodreg.solvers import quadratics as q

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.sampled_from(["none", "value", "slope"]))
def test_a_line_equals_least_squares_with_its_prior(seed, prior):
    rng = np.random.default_rng(seed)
    t, y, w = np.cumsum(rng.random(6)), rng.normal(size=6), rng.uniform(0.1, 3, 6)
    line, row = {
        "none": (q.EMPTY_LINE, [0, 0]),
        "value": (q.line_from_value(0.7, 4.0, 0.0), [2, -2 * t[-1]]),
        "slope": ((0.0, 0.0, 0.0, 4.0, 4.0 * 0.7, 0.0), [0, 2]),
    }[prior]
    for point in zip(np.diff(t, prepend=0), y, w, strict=True):
        line = q.extend_line(line, *point)
    design = np.vstack([np.column_stack([np.ones(6), t - t[-1]]) * np.sqrt(w)[:, None], row])
    coef, loss = np.linalg.lstsq(design, np.append(y * np.sqrt(w), 1.4 * any(row)))[:2]
    assert q.is_determined(line)
    assert_allclose([q.best_value(line, 0), q.best_slope(line), line[q.LOSS]], [*coef, *loss])
    assert_allclose(q.covariance(line, -1, 2), [1, -1] @ np.linalg.solve(design.T @ design, [1, 2]))


def evaluate(pieces, v):
    low, high, centre, curvature, least, _ = np.reshape(pieces, (-1, 6)).T[:, :, None]
    values = np.where((low <= v) & (v <= high), least + curvature * (v - centre) ** 2, np.inf)
    return values.min(axis=0, initial=np.inf)


@given(seeds)
def test_an_envelope_is_the_least_of_its_pieces(seed):
    rng, v = np.random.default_rng(seed), np.linspace(-4, 4, 4001)
    (envelope, scratch), count, pieces = np.empty((2, 100, q.PIECE_WIDTH)), 0, []
    for owner in range(25):
        ends, curvature = np.sort(rng.normal(size=2)), rng.choice([0.0, 1.0, rng.exponential()])
        piece = (*ends, rng.normal(), curvature, rng.normal(), owner)
        if q.lies_above(envelope, count, piece, 0.0):
            assert (evaluate(piece, v) >= evaluate(pieces, v)).all()
        before, count = (
            envelope[:count].copy(),
            q.insert_piece(envelope, count, piece, 0.0, scratch),
        )
        assert q.lies_above(before, len(before), piece, 0.0) == (
            owner not in envelope[:count, q.OWNER]
        )
        pieces.append(piece)
    assert_allclose(evaluate(envelope[:count], v), evaluate(pieces, v))
    assert (np.diff(envelope[:count, :2].ravel()) >= 0).all()


def test_a_full_envelope_is_left_as_it_is():
    envelope, scratch = np.zeros((2, 4, q.PIECE_WIDTH))
    assert q.insert_piece(envelope, 0, (-1.0, 1.0, 0.0, 1.0, 0.0, 0.0), 0.0, scratch) == 1
    assert q.insert_piece(envelope, 1, (-1.0, 1.0, 0.0, 9.0, -1.0, 1.0), 0.0, scratch) == -1
    assert envelope[0].tolist() == [-1, 1, 0, 1, 0, 0]
