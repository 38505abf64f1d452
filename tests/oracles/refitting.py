"""Leave-one-out predictions from their definition."""

import numpy as np

import nnjit


def refitted(points, values, gradients=None, **options):
    def predict(row):
        given = {
            "gradients": np.delete(gradients, row, axis=0) if np.ndim(gradients) else gradients
        }
        return nnjit.Interpolator(
            np.delete(points, row, axis=0), np.delete(values, row, axis=0), **options, **given
        )(points[row])

    predicted = np.array([predict(row) for row in range(len(points))])
    assert np.isfinite(predicted).mean() > 0.2, "NaN would agree with NaN"
    return predicted
