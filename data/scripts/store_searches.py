"""Replay the Bayesian search on the stored sweep with many seeds, into data/sweeps/paper_searches.json.

Run `python data/scripts/store_searches.py` after a change to the stored sweep or to the search.
"""

from ftantn_helpers.search.regret import bayesian_trials, regret_percent
from ftantn_helpers.search.stored import PAPER_SEARCHES, store_searches, stored_sweep

N_SEEDS, N_TRIALS = 40, 60

if __name__ == "__main__":
    landscape = stored_sweep()
    if landscape is None:
        raise SystemExit("The stored sweep is missing or out of date. Run store_sweep.py first.")
    trials = bayesian_trials(landscape, range(N_SEEDS), N_TRIALS)
    store_searches(landscape.scenario, trials, PAPER_SEARCHES, "python data/scripts/store_searches.py")
    print(f"{(regret_percent(landscape, trials).iloc[-1] <= 1).sum()} of {N_SEEDS} searches end within 1%.")
