"""Compiled loops that bound an elevation over some ground and some time, and halve what is in doubt.

A satellite at the central angle γ and the radius r has sin e = (cos γ - q) / √(1 - 2q cos γ + q²), where
q = R/r. That falls as γ grows, and rises with r. Over a circle of radius ρ and a time of ±h, γ moves by at
most ρ + h times the satellite's top angular speed. So one look at the middle bounds it all. A satellite may
also circle a place at a steady distance, as an equatorial one circles a pole: `_sway` is for that.
"""

import math

import numpy as np

from ..geometry import EARTH_RADIUS_KM, Array
from ..jit import compiled, int64
from .ground import Tree
from .sky import CUBIC_ERROR_DEG

_TURN, _CLIMB = 16, 17  # a path is the cubics of x, y, z and r, then its top angular and radial speeds
_HIGH, _MOVE = 0, 1  # the notes on a satellite in a patch: its highest sin e, and how far γ can move
_CUBIC_ERROR = 1e-6  # of a position, as a share of its radius
_DEPTH = 200
_GROUP = 16  # places that share one short list of satellites


@compiled
def _load(samples: Array, step: int, paths: Array, aloft: Array) -> int:
    """Fill in each satellite's path over one step. List those that are there throughout, and count them."""
    count = 0
    for s in range(len(paths)):
        for k in range(4):
            x, y, z = samples[step + k, s, 0], samples[step + k, s, 1], samples[step + k, s, 2]
            paths[s, k], paths[s, 4 + k], paths[s, 8 + k] = x, y, z
            paths[s, 12 + k] = math.sqrt(x * x + y * y + z * z)
        for i in range(0, 16, 4):  # `sky.CUBIC`, written out
            ends, middles = paths[s, i + 3] + paths[s, i], paths[s, i + 2] + paths[s, i + 1]
            outer, inner = paths[s, i + 3] - paths[s, i], paths[s, i + 2] - paths[s, i + 1]
            paths[s, i], paths[s, i + 1] = (9 * middles - ends) / 16, (27 * inner - outer) * (1 / 24)
            paths[s, i + 2], paths[s, i + 3] = (ends - middles) / 4, (outer - 3 * inner) * (1 / 6)
        speed = climb = 0.0
        for power in range(1, 4):
            most = 0.75 if power == 3 else 1.0  # the slope of u^power, at its steepest
            x, y, z = paths[s, power], paths[s, 4 + power], paths[s, 8 + power]
            speed += most * math.sqrt(x * x + y * y + z * z)
            climb += most * abs(paths[s, 12 + power])
        paths[s, _TURN], paths[s, _CLIMB] = 1.001 * speed / (paths[s, 12] - climb / 2), climb
        if paths[s, 12] > EARTH_RADIUS_KM:
            aloft[count] = s
            count += 1
    return count


@compiled
def _sine(cos_angle: float, radius_km: float) -> float:
    cos_angle, q = min(max(cos_angle, -1.0), 1.0), min(EARTH_RADIUS_KM / radius_km, 1 - 1e-9)
    return (cos_angle - q) / math.sqrt((1 - q) ** 2 + 2 * q * (1 - cos_angle))


@compiled
def _sway(paths: Array, s: int, patch: tuple, radius_km: float) -> float:
    """How far cos γ of one satellite can change at a patch's middle, from the cubic of r cos γ itself."""
    px, py, pz, _, u, h, _ = patch
    a = px * paths[s, 1] + py * paths[s, 5] + pz * paths[s, 9]
    b = px * paths[s, 2] + py * paths[s, 6] + pz * paths[s, 10]
    c = px * paths[s, 3] + py * paths[s, 7] + pz * paths[s, 11]
    km = h * (abs(a + u * (2 * b + 3 * u * c)) + h * (abs(b + 3 * u * c) + h * abs(c)))
    climb = h * paths[s, _CLIMB]
    return (km + climb) / (radius_km - climb) + _CUBIC_ERROR


@compiled
def _look(
    paths: Array,
    lists: Array,
    row: int,
    count: int,
    patch: tuple,
    floor: float,
    notes: Array,
    sharp: bool | np.bool_,
) -> tuple[float, float, float, int]:
    """Look at the `count` satellites of `lists[row]` from a patch: (x, y, z, ρ, u, h, a further angle).

    Gives sin e of the highest: at least, over the patch, and at its middle. Then how far any of them can move
    in it, and how many might be both the highest and above `floor`. Those go into the next row.
    With `sharp`, the bounds are tighter, and cost more.
    """
    px, py, pz, rho, u, h, further = patch
    least = middle = -1.0
    for i in range(count):
        s = lists[row, i]
        x = paths[s, 0] + u * (paths[s, 1] + u * (paths[s, 2] + u * paths[s, 3]))
        y = paths[s, 4] + u * (paths[s, 5] + u * (paths[s, 6] + u * paths[s, 7]))
        z = paths[s, 8] + u * (paths[s, 9] + u * (paths[s, 10] + u * paths[s, 11]))
        r = paths[s, 12] + u * (paths[s, 13] + u * (paths[s, 14] + u * paths[s, 15]))
        cos = (px * x + py * y + pz * z) / math.sqrt(x * x + y * y + z * z)
        sin = math.sqrt(max(1 - cos * cos, 0.0))
        if further:
            cos = cos - sin * further - further**2 / 2
        reach, climb = rho + h * paths[s, _TURN], h * paths[s, _CLIMB]
        change = (sin + further) * reach + reach**2 / 2  # of cos γ, by Taylor's theorem
        notes[i, _HIGH] = _sine(cos + change, r + climb)
        notes[i, _MOVE] = h * paths[s, _TURN]
        if sharp and notes[i, _HIGH] >= max(least, floor):
            sway = _sway(paths, s, patch, r) + rho * notes[i, _MOVE]
            change = min(change, sin * rho + rho**2 / 2 + sway)
            notes[i, _HIGH], notes[i, _MOVE] = (
                _sine(cos + change, r + climb),
                min(notes[i, _MOVE], sway / max(sin, 1e-9)),
            )
        if notes[i, _HIGH] >= max(least, floor):
            least = max(least, _sine(cos - change, r - climb))
            middle = max(middle, _sine(cos, r))
    kept, motion = 0, 0.0
    for i in range(count):
        if notes[i, _HIGH] >= max(least, floor):
            s = lists[row + 1, kept] = lists[row, i]
            motion = max(motion, notes[i, _MOVE] + h * paths[s, _CLIMB] / paths[s, 12])
            kept += 1
    return least, middle, motion, kept


@compiled
def proven_deg(lowest_deg: float, mask_deg: float, tolerance_deg: float, slack: float) -> float:
    """What the search proves of every elevation, given the lowest that it has seen.

    It goes on until it can tell whether the mask is kept. Far from the mask, `slack` lets it be rough.
    """
    proven = lowest_deg - max(tolerance_deg, slack * abs(lowest_deg - mask_deg))
    if lowest_deg >= mask_deg + 2 * CUBIC_ERROR_DEG:
        proven = max(proven, mask_deg + 1.01 * CUBIC_ERROR_DEG)
    return max(proven, -90.0)


@compiled
def _halve(stack: Array, top: int) -> None:
    """Cut the triangle at `stack[top]` through its longest side. One half stays, and one goes above it."""
    lats = (stack[top, 6], stack[top, 8], stack[top, 10])
    widest, apex, longest = math.cos(min(max(0.0, min(lats)), max(lats))), 0, -1.0
    for corner in range(3):
        b, c = 5 + 2 * ((corner + 1) % 3), 5 + 2 * ((corner + 2) % 3)
        side = ((stack[top, b] - stack[top, c]) * widest) ** 2 + (stack[top, b + 1] - stack[top, c + 1]) ** 2
        if side > longest:
            apex, longest = corner, side
    b, c = 5 + 2 * ((apex + 1) % 3), 5 + 2 * ((apex + 2) % 3)
    for axis in range(2):
        stack[top, b + axis] = stack[top + 1, c + axis] = (stack[top, b + axis] + stack[top, c + axis]) / 2


@compiled
def _circle(stack: Array, top: int) -> tuple[float, float, float, float]:
    """The middle of the triangle at `stack[top]`, and an angle that reaches all of it."""
    lons, lats = (stack[top, 5], stack[top, 7], stack[top, 9]), (stack[top, 6], stack[top, 8], stack[top, 10])
    lon, lat = (lons[0] + lons[1] + lons[2]) / 3, (lats[0] + lats[1] + lats[2]) / 3
    widest, reach = math.cos(min(max(0.0, min(lats)), max(lats))), 0.0
    for corner in range(3):
        reach = max(reach, ((lons[corner] - lon) * widest) ** 2 + (lats[corner] - lat) ** 2)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat), math.sqrt(reach)


@compiled
def lower(
    samples: Array, first: int, tree: Tree, triangles: Array, roots: Array, goal: tuple, found: Array
) -> None:
    """Branch and bound. Lower `found[k]`, (degrees, time in steps, x, y, z), to the worst under `roots[k]`.

    `goal` is the mask, tolerance and slack of `proven_deg`, and an elevation so low that the caller gives up.
    Where a step holds a new worst, it is searched roughly first, so as not to creep down the slope.
    """
    mask, tolerance, slack, hopeless = goal
    centre, radius, item = tree
    n = samples.shape[1]
    paths, notes, lists = np.empty((n, 18)), np.empty((n, 2)), np.empty((_DEPTH + 3, n), np.int32)
    stack = np.zeros((_DEPTH, 11))  # node (0 for a triangle), row, count, u, h, and three corners
    for step in range(len(samples) - 3):
        n_aloft, group, n_near = _load(samples, step, paths, lists[0]), 0, 0
        for k in range(len(roots)):
            if group != max(roots[k] // _GROUP, 1):
                group = max(roots[k] // _GROUP, 1)
                patch = (centre[group, 0], centre[group, 1], centre[group, 2], radius[group], 0.0, 0.5, 0.0)
                n_near = _look(paths, lists, int64(0), n_aloft, patch, -1.0, notes, slack == 0)[3]
            rough, again = 0.0, True
            while again:
                again, top = rough > tolerance, int64(0)
                proven = math.sin(math.radians(proven_deg(found[k, 0], mask, max(tolerance, rough), slack)))
                lowest = math.sin(math.radians(found[k, 0]))
                stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], stack[0, 4] = roots[k], 1, n_near, 0, 0.5
                while top >= 0:
                    node, row, u, h = int(stack[top, 0]), int(stack[top, 1]), stack[top, 3], stack[top, 4]
                    if node:
                        x, y, z, rho = centre[node, 0], centre[node, 1], centre[node, 2], radius[node]
                    else:
                        x, y, z, rho = _circle(stack, top)
                    patch = (x, y, z, rho, u, h, 0.0)
                    least, middle, motion, count = _look(
                        paths, lists, row, int(stack[top, 2]), patch, -1.0, notes, slack == 0
                    )
                    if middle < lowest - 1e-14:
                        lowest, degrees = middle, math.degrees(math.asin(max(middle, -1.0)))
                        for i, value in enumerate((degrees, first + step + u + 0.5, x, y, z)):
                            found[k, i] = value
                        if degrees < hopeless:
                            return
                        if rough == 0 and rho > 0:
                            rough, again = 32.0, True
                            break
                        proven = math.sin(
                            math.radians(proven_deg(degrees, mask, max(tolerance, rough), slack))
                        )
                    if least >= proven - 1e-13:
                        top -= 1
                        continue
                    if row >= _DEPTH - 2:
                        raise RuntimeError("The bounds on an elevation did not close.")
                    if node >= len(item) and rho > motion:  # a leaf: go on with its triangle
                        if item[node - len(item)] < 0:
                            top -= 1
                            continue
                        for i in range(6):
                            stack[top, 5 + i] = triangles[item[node - len(item)], i // 2, i % 2]
                        stack[top, 0] = node = 0
                    stack[top, 1], stack[top, 2] = row + 1, count
                    for i in range(11):
                        stack[top + 1, i] = stack[top, i]
                    if rho <= motion:
                        stack[top, 3], stack[top + 1, 3] = u + h / 2, u - h / 2
                        stack[top, 4] = stack[top + 1, 4] = h / 2
                    elif node:
                        stack[top, 0], stack[top + 1, 0] = 2 * node, 2 * node + 1
                    else:
                        _halve(stack, top)
                    top += 1
                rough /= 8


@compiled
def add_gaps(samples: Array, tree: Tree, mask_deg: float, parts: int, whole: bool, gaps: Array) -> None:
    """Add some steps to `gaps[item]`: the gap now open, the longest, and the sum of all, each in steps.

    A step is cut into `parts`, a power of 2, and a part that is still in doubt counts as a gap. With `whole`,
    one satellite must cover all of a leaf's circle. Otherwise only its centre counts.
    """
    centre, radius, item = tree
    n, mask, sharp = samples.shape[1], math.sin(math.radians(mask_deg)), np.bool_(False)
    paths, notes, lists = np.empty((n, 18)), np.empty((n, 2)), np.empty((5, n), np.int32)
    for step in range(len(samples) - 3):
        patch = (centre[1, 0], centre[1, 1], centre[1, 2], radius[1], 0.0, 0.5, 0.0)
        n_seen = _look(
            paths, lists, int64(0), _load(samples, step, paths, lists[0]), patch, mask, notes, sharp
        )[3]
        group, n_near, all_above = 0, int64(0), -1.0
        for leaf in range(len(item), 2 * len(item)):
            k = item[leaf - len(item)]
            if k < 0:
                continue
            if group != max(leaf // _GROUP, 1):
                group = max(leaf // _GROUP, 1)
                patch = (centre[group, 0], centre[group, 1], centre[group, 2], radius[group], 0.0, 0.5, 0.0)
                all_above, _, _, n_near = _look(paths, lists, int64(1), n_seen, patch, mask, notes, sharp)
            x, y, z, further = centre[leaf, 0], centre[leaf, 1], centre[leaf, 2], radius[leaf] * whole
            at, size, row, count = 0, parts, int64(2), n_near
            while at < parts:
                least, kept = all_above, 0
                if least < mask and count:
                    patch = (x, y, z, 0.0, (at + size / 2) / parts - 0.5, size / parts / 2, further)
                    least, _, _, kept = _look(paths, lists, row, count, patch, mask, notes, sharp)
                if least < mask and kept and size > 1:
                    row, count, size = 3, kept if row == 2 else count, size // 2
                    continue
                gaps[k, 0] = (gaps[k, 0] + size / parts) * (least < mask)
                gaps[k, 1] = max(gaps[k, 1], gaps[k, 0])
                gaps[k, 2] += size / parts * (least < mask)
                at += size
                size = at & -at
