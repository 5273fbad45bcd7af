"""Write data/regions/ from Natural Earth's 1:50m shapefiles.

    python data/scripts/extract_outlines.py FOLDER

FOLDER holds `cultural/` and `physical/`. In conda-forge's `cartopy_offlinedata` 0.25.0 it is
share/cartopy/shapefiles/natural_earth.
"""

import csv
import sys
import zipfile
from pathlib import Path

import numpy as np
import shapely
from cartopy.io.shapereader import Reader

from ftantn_helpers.mobility import Region

OUT = Path(__file__).resolve().parents[1] / "regions"
GRID_DEG = 2.0**-14  # 7 m. A power of two compresses well, and survives a shift by 360° exactly
COUNTRY_NAMES = ["NAME", "NAME_LONG", "NAME_EN", "FORMAL_EN", "NAME_CIAWF", "NAME_SORT"]
TRANSLATIONS = ["NAME_FR", "NAME_ES", "NAME_DE", "NAME_PT"]
ALIASES = {
    "ARE": ["UAE"],
    "BIH": ["Bosnia"],
    "COD": ["DRC", "DR Congo", "Congo-Kinshasa"],
    "COG": ["Congo-Brazzaville"],
    "CPV": ["Cape Verde"],
    "FLK": ["Falklands"],
    "GBR": ["UK", "Great Britain", "Britain"],
    "KOS": ["XKX"],
    "MAC": ["Macau"],
    "MKD": ["Macedonia"],
    "MMR": ["Burma"],
    "NLD": ["Holland"],
    "SWZ": ["Swaziland"],
    "TUR": ["Türkiye"],
    "VAT": ["Holy See"],
}
# Natural Earth gives these Australia's ISO codes.
PARTS_OF_A_COUNTRY = {"IOA", "ATC"}


def tidy(outline):
    """Polygons alone, on the grid, with the cuts at the antimeridian and the South Pole made exact."""

    def snap(points):
        limits = np.array([180.0, 90.0])
        return np.where(np.abs(points) > limits - 0.002, np.sign(points) * limits, points)

    valid = shapely.make_valid(shapely.transform(outline, snap), method="structure", keep_collapsed=False)
    return shapely.set_precision(valid, GRID_DEG)


def main(folder):
    def records(name):
        return list(Reader(folder / f"{name}.shp").records())

    lakes = shapely.union_all([tidy(lake.geometry) for lake in records("physical/ne_50m_lakes")])
    outlines, rows = {}, []

    for country in records("cultural/ne_50m_admin_0_countries"):
        fields = country.attributes
        key = fields["ADM0_A3"]
        # The plain ISO_A2 and ISO_A3 columns hold -99 for France and Norway.
        codes = [] if key in PARTS_OF_A_COUNTRY else [fields["ISO_A2_EH"], fields["ISO_A3_EH"]]
        names = [fields[column] for column in COUNTRY_NAMES + TRANSLATIONS] + ALIASES.get(key, [])
        outlines[key] = tidy(tidy(country.geometry) - lakes)
        rows.append((key, "country", fields["ADMIN"], codes + names))

    for state in records("cultural/ne_50m_admin_1_states_provinces_lakes"):
        fields = state.attributes
        if fields["adm0_a3"] in ("CAN", "USA"):
            key, name = fields["iso_3166_2"], fields["name"]
            outlines[key] = tidy(tidy(state.geometry) - lakes)
            names = [key, fields["name_en"], fields["name_fr"], f"{name}, {fields['adm0_a3']}"]
            rows.append((key, "subdivision", name, names))
    outlines["CA-NORTH"] = shapely.union_all([outlines[key] for key in ("CA-YT", "CA-NT", "CA-NU")])
    rows.append(("CA-NORTH", "subdivision", "Northern Canada", []))

    rows.sort(key=lambda row: (row[1], row[0]))
    with open(OUT / "names.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["key", "kind", "name", "aliases"])
        for key, kind, name, names in rows:
            aliases = dict.fromkeys(alias for alias in names if alias not in ("", "-99", None, name))
            writer.writerow([key, kind, name, "|".join(aliases)])
    with zipfile.ZipFile(OUT / "outlines.zip", "w") as archive:
        for key, *_ in rows:
            member = zipfile.ZipInfo(f"{key}.wkb")  # no date, so that the same input gives the same bytes
            archive.writestr(member, shapely.to_wkb(outlines[key]), zipfile.ZIP_DEFLATED)
        # Stored results are for Canada, and its users must not change with the library that triangulates.
        canada = shapely.from_wkb(outlines["CAN"].wkb)  # as it is loaded, or its cuts would snap to the grid
        triangles = Region("Canada", canada).triangles.astype("<f8").tobytes()
        archive.writestr(zipfile.ZipInfo("CAN.triangles"), triangles, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
