"""Physical constants that both the settings and the channel need."""

LIGHT_M_S = 299_792_458.0
HALF_POWER_X = 1.6163
"""ka · sin θ at the angle θ where the gain of a circular aperture of radius a has halved."""
