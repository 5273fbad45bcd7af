"""Real satellites' element sets from a TLE or OMM file. The content decides which, not the file's name."""

import re
from pathlib import Path

from .element_set import ElementSet
from .omm import parse_omm_csv, parse_omm_json
from .text import fault, quoted, read_text
from .tle import looks_like_tle, parse_tle

MAX_MEGABYTES = 100
MAX_SETS = 200_000


def read_elements(path: str | Path) -> list[ElementSet]:
    """Every element set in a file, in its order, repeats included."""
    path = Path(path)
    text = read_text(path, MAX_MEGABYTES)
    if re.match(r'(\s*(//|#).*\n)*\s*(\[\s*([\[{\]"]|$)|\{)', text):
        count, parse = text.count("{"), parse_omm_json
    elif re.search(r"^\s*MEAN_MOTION\s*=", text[:20_000], re.MULTILINE):
        raise fault(path, None, "this is OMM in its KVN form, which is not read. Download JSON, CSV or TLE.")
    elif re.search(r"mean.?motion|eccentricity", text[:20_000], re.IGNORECASE) and not looks_like_tle(
        text[:20_000]
    ):
        count, parse = text.count("\n") - 1, parse_omm_csv
    elif looks_like_tle(text):
        count, parse = text.count("\n2 "), parse_tle
    else:
        start = quoted(text.strip().partition("\n")[0])
        raise fault(path, None, f"this is neither TLE nor OMM (JSON or CSV). It starts with {start}.")
    if count > MAX_SETS:
        raise fault(path, None, f"the file is over the limit of {MAX_SETS:,} element sets.")
    sets = parse(path, text)
    if not sets:
        raise fault(path, None, "the file holds no element sets.")
    return sets
