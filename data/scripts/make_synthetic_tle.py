"""Write the example element sets: `python data/scripts/make_synthetic_tle.py > FILE`.

No such satellites exist. They form a Walker star of 6 planes of 11, about 600 km up, with no drag.
"""

import math

from sgp4.earth_gravity import wgs72
from sgp4.io import fix_checksum

PLANES, SATELLITES_PER_PLANE, ALTITUDE_KM, INCLINATION_DEG = 6, 11, 600.0, 86.4

turns_a_day = 86400 / math.tau * math.sqrt(wgs72.mu / (6371.0 + ALTITUDE_KM) ** 3)
print("# Synthetic element sets, made by data/scripts/make_synthetic_tle.py. No such satellites exist.")
for index in range(PLANES * SATELLITES_PER_PLANE):
    plane, slot = divmod(index, SATELLITES_PER_PLANE)
    node_deg, anomaly_deg = 180 * plane / PLANES, 360 * (slot + plane / 2) / SATELLITES_PER_PLANE % 360
    print(f"SYNTHETIC {plane + 1}-{slot + 1:02}")
    print(fix_checksum(f"1 {90001 + index}U          26001.00000000  .00000000  00000+0  00000+0 0    1"))
    orbit = f"{INCLINATION_DEG:8.4f} {node_deg:8.4f} 0001000   0.0000 {anomaly_deg:8.4f} {turns_a_day:11.8f}"
    print(fix_checksum(f"2 {90001 + index} {orbit}    0"))
