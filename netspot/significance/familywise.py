"""Testing many counts against the same simulations, with one risk of a false alarm for them all."""

import numpy as np

from netspot.arrays import Floats
from netspot.significance.montecarlo import p_value, pooled_scores


def joint_p_value(observed: Floats, simulated: Floats) -> float:
    """Return how rarely any count of a simulation, which is a row, stands out as much as the data's strongest."""
    largest = joint_scores(observed, simulated).max(axis=1)
    return p_value(largest[0], largest[1:])


def adjusted_p_values(observed: Floats, simulated: Floats) -> Floats:
    """Return a p-value for each count, by the step-down test of Westfall and Young (1993).

    The least of them is the `joint_p_value`.
    """
    scores = joint_scores(observed, simulated)
    order = np.argsort(scores[0], kind="stable")
    # From the weakest up, each count has to beat the simulations' best of itself and all weaker ones.
    largest = np.maximum.accumulate(scores[:, order], axis=1)
    own = np.array([p_value(column[0], column[1:]) for column in largest.T])
    adjusted = np.empty(len(observed))
    adjusted[order] = np.maximum.accumulate(own[::-1])[::-1]
    return adjusted


def joint_scores(observed: Floats, simulated: Floats) -> Floats:
    """Standardize the counts, the data's as row 0. Roots keep the long tails of small ones from setting the bar."""
    return pooled_scores(np.sqrt(observed + 1), np.sqrt(simulated + 1))
