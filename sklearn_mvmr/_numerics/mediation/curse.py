"""The winner's curse: variants that were kept for passing a threshold overstate the exposure.

By Stein's lemma, the mean of an error times any function of its z-score is the mean of that
function's derivative, which the usual correction for weak instruments removes. If the z-scores
are cut off at a threshold there is one more term: the function's value there, times their density
there. The density is estimated from the variants just above the threshold.
"""

import numpy as np

from ..._utils.arrays import Floats

_LEAST_THRESHOLD = 3.0  # If any z-score is below this, the variants were not chosen by them.
_WINDOW = 1.5  # In z-scores.


def curse_terms(x: Floats, se: Floats) -> Floats:
    """Each variant's part in that term, as an error in its z-score. Only their sums have meaning.

    They are zero, or cancel, unless the z-scores crowd against their minimum, as they do not if the
    variants were chosen in another sample.
    """
    terms = np.zeros(len(x))
    if not se.all():
        return terms
    z = np.abs(x / se)
    distance = (z - z.min()) / _WINDOW
    near = (distance > 1e-9) & (distance < 1)  # The least marks the threshold, and is no evidence.
    terms[near] = (4 - 6 * distance[near]) / _WINDOW  # The linear kernel for a density's edge.
    if z.min() < _LEAST_THRESHOLD or terms.sum() < 0:
        return np.zeros(len(x))
    return np.sign(x) * terms
