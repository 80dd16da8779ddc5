"""How many frames each state lasts (Oura, 2010, equation 4.5).

Means and variances are (phones, states) in frames, and so are the results.
"""

from collections.abc import Sequence

import numpy as np


def free_durations(
    means: np.ndarray, speed: float = 1.0, own: np.ndarray | float = 1.0
) -> np.ndarray:
    """The likeliest durations, which are the rounded means, or those divided by `speed`.

    At another speed the ends of the states are rounded, so that the remainders carry and the
    sentence has the length asked for. Fast speech may then skip a state. `own` is a further
    speed for each phone, as a column.
    """
    means = np.maximum(means.astype(float), 1)
    if speed == 1 and np.all(own == 1):
        return np.floor(means + 0.5).astype(int)
    ends = np.floor(np.cumsum(means / own) / speed + 0.5).astype(int)
    return np.diff(np.maximum(ends, 1), prepend=0).reshape(means.shape)


def timed_durations(
    means: np.ndarray, variances: np.ndarray, ends: Sequence[float | None]
) -> np.ndarray:
    """The likeliest durations under which phones end at the given frames, where those are known.

    A phone gets at least one frame for each state, and later phones make up for that.
    """
    durations, first, elapsed = free_durations(means), 0, 0
    for last, end in enumerate(ends, 1):
        if end is not None:
            phones = slice(first, last)
            shared = _share(int(end - elapsed + 0.5), means[phones], variances[phones])
            durations[phones] = shared.reshape(last - first, -1)
            first, elapsed = last, elapsed + shared.sum()
    return durations


def _share(frames: int, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """d = μ + ρσ² with ρ such that Σd = frames (Yoshimura and others, 1998), in whole frames."""
    means, variances = (
        means.astype(float).ravel(),
        np.maximum(variances.astype(float).ravel(), 1e-6),
    )
    if frames <= len(means):
        return np.ones(len(means), int)
    rho = (frames - means.sum()) / variances.sum()
    durations = np.maximum(np.floor(means + rho * variances + 0.5), 1).astype(int)
    while step := np.sign(frames - durations.sum()):
        strain = np.abs(rho - (durations + step - means) / variances)
        durations[np.where(durations + step < 1, np.inf, strain).argmin()] += step
    return durations
