"""Checks for sheet 5."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, stdtrit

from ...geometry import Array
from ...metrics import mean_interval, objective
from ..exercise import Calculation, Function, Given

_SWAPPED = "The weights have changed places. Which term of Eq. 15 does ω multiply?"


def _tie(slip: str, a_mbps: float, a_jfi: float, b_mbps: float, b_jfi: float, omega: float) -> dict[str, Any]:
    a_rate, b_rate = np.array([a_mbps, b_mbps]) / (1 if slip == "Mbps" else 1e3)
    tie = (b_jfi - a_jfi) / (a_rate - b_rate + (0 if slip == "unweighted" else b_jfi - a_jfi))
    if slip == "swapped":
        omega, tie = 1 - omega, 1 - tie
    f_a = omega * a_rate + a_jfi if slip == "unweighted" else objective(a_rate, a_jfi, omega)
    return {"f_a": f_a, "omega_tie": tie}


def _draw_pairs(random: Generator, number: int) -> tuple[Array, Array]:
    users = random.normal(9, 0.5, 3 + number)
    return (users + random.normal(0.1, 0.1, users.size)).round(3), users.round(3)


def _paired(slip: str, a: Array, b: Array) -> tuple[Any, Any]:
    n, (mean, half) = len(a), mean_interval(a - b)
    t = stdtrit(n - 1, 0.975)
    scale = {
        "unpaired": np.sqrt((a.var() + b.var()) / (a - b).var()),
        "normal": 1.96 / t,
        "one side": stdtrit(n - 1, 0.95) / t,
        "freedom": stdtrit(n, 0.975) / t,
        "population": np.sqrt((n - 1) / n),
        "spread": np.sqrt(n),
    }.get(slip, 1.0)
    return (-mean if slip == "order" else mean), half * scale


def _draw_surrogate(random: Generator, number: int) -> tuple[Array, Array, Array]:
    mean, sd = random.uniform([[4.0], [0.05]], [[5.0], [0.6]], (2, 5 + number)).round(2)
    scores = random.uniform(4.2, 4.9, 3).round(2)
    if number % 3 == 2:
        mean[:2], sd[:2] = (scores.max(), scores.max() + 0.1), 0.0
    return mean, sd, scores


def _improvement(slip: str, mean: Array, sd: Array, scores: Array) -> Array:
    gain = {"minimise": scores.min() - mean, "latest": mean - scores[-1]}.get(slip, mean - scores.max())
    with np.errstate(divide="ignore", invalid="ignore"):
        z = gain / sd
        expected = gain * ndtr(z) + (slip != "no spread") * sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    if slip == "greedy":
        return np.maximum(gain, 0)
    return np.where((sd > 0) | (slip == "certain"), expected, 0 if slip == "zero" else np.maximum(gain, 0))


def _draw_front(random: Generator, number: int) -> tuple[Array, Array, int]:
    rate = np.array([9.6, 9.4, 9.0, 8.0, 7.5]) + random.uniform(-0.05, 0.05, 5)
    jfi = np.array([0.30, 0.45, 0.47, 0.62, 0.40]) + random.uniform(-0.005, 0.005, 5)
    order = random.permutation(5)
    return rate[order].round(3), jfi[order].round(3), int(np.argmax(order == number % 5))


def _winning_weights(slip: str, rate_gbps: Array, jfi: Array, design: int) -> tuple[Any, Any]:
    lead = jfi[design] - jfi
    slope = rate_gbps[design] - rate_gbps - lead  # of the design's lead over each rival, as ω grows
    limit = np.inf if slip == "unbounded" else 0.0
    low = np.max(-lead[slope > 0] / slope[slope > 0], initial=-limit)
    high = np.min(-lead[slope < 0] / slope[slope < 0], initial=1 + limit)
    if low > high and slip != "empty":
        return np.nan, np.nan
    return (1 - high, 1 - low) if slip == "swapped" else (low, high)


EXERCISES = {
    "5.1": Calculation(
        {
            "a_mbps": Given("design A: sum rate (Mbps)", 9300, 9900, 10),
            "a_jfi": Given("design A: JFI", 0.38, 0.45, 0.01),
            "b_mbps": Given("design B: sum rate (Mbps)", 8200, 8900, 10),
            "b_jfi": Given("design B: JFI", 0.5, 0.6, 0.01),
            "omega": Given("weight ω", 0.15, 0.4, 0.05),
        },
        _tie,
        {
            "Mbps": "The rates are given in Mbps. In what unit does the question put them into Eq. 15?",
            "swapped": _SWAPPED,
            "unweighted": "Fairness has a weight too.",
        },
    ),
    "5.2": Function(
        _draw_pairs,
        _paired,
        {
            "unpaired": "That treats the designs as if they had met different users. What can you subtract first?",
            "normal": "1.96 is for a spread that is known. Here it is estimated from a few samples.",
            "one side": "A 95% interval leaves out 5% in all, shared between two tails.",
            "freedom": "Estimating the mean has used up a degree of freedom.",
            "population": "Your standard deviation divides by n. Look at `ddof`.",
            "spread": "That is the spread of one difference. The mean of n is known better.",
            "order": "The difference is the wrong way round.",
        },
        "If a - b is the same in every realization, the half-width must be 0, however much a varies.",
    ),
    "5.3": Function(
        _draw_surrogate,
        _improvement,
        {
            "minimise": "That looks for a minimum, as many libraries do. Eq. 15 is to be made large.",
            "latest": "Improvement is over the best trial so far, which need not be the latest.",
            "greedy": "That ignores the doubt. A design with a low mean may still turn out best.",
            "no spread": "One term of the integral is missing. At μ = f* the result should not be 0.",
            "certain": "Right except where σ = 0, at which z is not defined.",
            "zero": "Right except where σ = 0. A design that is sure to be better is an improvement.",
        },
        "Compare with the mean of max(f - f*, 0) over a million normal draws of f.",
    ),
    "5.4": Function(
        _draw_front,
        _winning_weights,
        {
            "swapped": _SWAPPED,
            "unbounded": "The weight ω cannot leave [0, 1].",
            "empty": "Your range ends before it starts. What does that say about the design?",
        },
        "Each rival gives one inequality in ω, and dividing by a negative number turns it round. A grid is too coarse.",
    ),
}
