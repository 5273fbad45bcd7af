"""Run the full sweep of the paper's scenario, and write it to data/sweeps/paper.npz.

    python data/scripts/store_sweep.py WORK_DIR --jobs 2

WORK_DIR holds the progress, as for `ftantn sweep --out WORK_DIR`, so the same command resumes.
"""

import argparse

from ftantn_helpers.search import sweep
from ftantn_helpers.search.stored import PAPER_SWEEP, store_sweep

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run and store the full sweep of the paper's scenario.")
    parser.add_argument("work_dir")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    result = sweep(out=arguments.work_dir, jobs=arguments.jobs)
    store_sweep(result, PAPER_SWEEP, "python data/scripts/store_sweep.py WORK_DIR")
    print(result)
