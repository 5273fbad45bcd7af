"""Start JupyterLab in the current folder. Arguments are passed on to it."""

import os
import re
import sys
from pathlib import Path

HERE = Path(__file__).parent
START = "notebooks/00_start_here.ipynb"


def main() -> None:
    """Lay our defaults under the user's settings, and run JupyterLab until it is stopped."""
    folders = [os.environ.get("JUPYTER_CONFIG_PATH"), str(HERE)]  # the earlier one wins
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, folders))
    if (own := os.environ.get("PYTHONSTARTUP", "")) != str(HERE / "_startup.py"):
        os.environ.update(PYTHONSTARTUP=str(HERE / "_startup.py"), FTANTN_OWN_STARTUP=own)

    from jupyterlab.labapp import LabApp

    arguments = sys.argv[1:]
    goes_elsewhere = any(
        re.search("(notebook|root).dir|default_url", word) or os.path.isdir(word) for word in arguments
    )
    if Path(START).is_file() and not goes_elsewhere:
        arguments.insert(0, f"--LabApp.default_url=/lab/tree/{START}")
    LabApp.launch_instance(arguments)


if __name__ == "__main__":
    main()
