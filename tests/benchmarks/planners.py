"""The fair planner against Algorithm 1, as the table in docs/planners.md: python tests/benchmarks/planners.py

The seed, and every case but the first two, were kept out of the planner's tuning.
"""

from ftantn_helpers import Scenario, simulate
from ftantn_helpers.replication import one_layer_designs

SEED = 2718
FULL, SHORT = {"n_realizations": 10, "n_steps": 24}, {"n_realizations": 2, "n_steps": 7}
CASES = [
    ("paper", "9x15,7x3", {}),
    ("3gpp", "9x15,7x3", {}),
    ("paper", "6x9,3x4", {}),
    ("paper", "3x5,2x3", {}),
    ("3gpp", "7x10,4x2", {}),
    ("paper", "10x13,5x5", {"n_users": 10}),
    ("paper", "8x12,5x3", {"n_users": 120}),
    ("3gpp", "8x12,5x3", {"n_users": 120}),
    ("paper", "8x12,5x3", {"n_users": 1500}),
    ("paper", "7x14,6x3", {"n_users": 4500}),
    ("3gpp", "7x14,6x3", {"n_users": 4500}),
    ("paper", "9x15,7x3", {"beams_per_satellite": 6, "users_per_beam": 40}),
    ("paper", "9x15,7x3", {"beams_per_satellite": 30, "users_per_beam": 8}),
    ("paper", "9x15,7x3", {"region": "Brazil"}),
    ("3gpp", "9x15,7x3", {"region": "India"}),
    ("paper", "9x15,7x3", {"region": "Japan"}),
    ("3gpp", "9x15,7x3", {"region": "Japan"}),
    ("paper", "9x15,7x3", {"sampling": "population"}),
    ("paper", "9x15,7x3", {"bandwidth_sharing": "max_min"}),
]


def both(scenario, design):
    return (simulate(scenario, design, planner=name).to_dict() for name in ("algorithm1", "fair"))


def every_leo_shell(preset):
    """Which of the 126 shells the fair planner fails to improve, in one realization."""
    scenario, behind = Scenario(preset, seed=SEED, n_realizations=1), {"sum_rate_gbps": [], "jfi": []}
    for design in one_layer_designs(scenario, "LEO"):
        old, new = both(scenario, design)
        assert new["served_share"] >= old["served_share"]
        for metric, shells in behind.items():
            shells += [str(design.shells[0])] * (new[metric] <= old[metric])
    print(f"Under {preset}, it is not ahead in: {behind}", flush=True)


def table():
    print("| preset | design | changed | Gbps | JFI | served, % |\n|---|---|---|---|---|---|")
    for number, (preset, design, settings) in enumerate(CASES):
        scenario = Scenario(preset, seed=SEED, **(FULL if number < 2 else SHORT), **settings)
        old, new = both(scenario, design)
        cells = [
            f"`{preset}`",
            design,
            ", ".join(f"`{name}={value}`" for name, value in settings.items()),
            f"{old['sum_rate_gbps']:.3g} → {new['sum_rate_gbps']:.3g}",
            f"{old['jfi']:.3f} → {new['jfi']:.3f}",
            f"{100 * old['served_share']:.1f} → {100 * new['served_share']:.1f}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    table()
    for preset in ("paper", "3gpp"):
        every_leo_shell(preset)
