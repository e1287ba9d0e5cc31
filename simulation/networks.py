"""Total-station networks on a plane. Truth is a dictionary from id to east, north, height."""

import math

import numpy as np
from scipy.spatial import cKDTree

POLAR = ("direction", "zenith", "slope_distance")
ANGLES = ("azimuth", "direction", "angle", "zenith")
SIGMA_ANGLE = 5 / 3600


def points(truth, ids, **columns):
    """Rows of a POINTS table."""
    return [{"id": name, **dict(zip("enz", map(float, truth[name]))), **columns} for name in ids]


def observe(truth, pairs, kinds=POLAR, random=None, heights=False, noise=1.0):
    """Rows of an OBSERVATIONS table; if `random` is given, with `noise` times 5" and 2 mm + 2 ppm."""
    rows, setups = [], {}
    for station, target in pairs:
        zero, hi = setups.setdefault(station, (137.5 * len(setups) + 20, 1.4 + len(setups) % 30 / 100))
        hi, ht = (hi, 1.2 + len(rows) % 7 / 10) if heights else (0, 0)
        east, north, rise = (float(b - a) for a, b in zip(truth[station], truth[target]))
        level, up, azimuth = math.hypot(east, north), rise + ht - hi, math.degrees(math.atan2(east, north))
        exact = {
            "azimuth": azimuth,
            "direction": azimuth - zero,
            "zenith": math.degrees(math.atan2(level, up)),
            "slope_distance": math.hypot(level, up),
            "horizontal_distance": level,
            "height_difference": rise,
            "dx": east,
            "dy": north,
            "dz": rise,
        }
        row = {"station": station, "target": target, **({"hi": hi, "ht": ht} if heights else {})}
        for kind in kinds:
            length = {"height_difference": 0, "horizontal_distance": level}.get(kind, math.hypot(level, up))
            sigma = SIGMA_ANGLE if kind in ANGLES else 0.002 + 2e-6 * length
            value = exact[kind] + (noise * sigma * random.normal() if random else 0)
            row[kind] = value % 360 if kind in ANGLES else value
        rows.append(row)
    return rows


def named(coordinates, prefix="P"):
    return {f"{prefix}{index}": position for index, position in enumerate(np.asarray(coordinates, float))}


def nearest_pairs(truth, count):
    ids, coordinates = list(truth), np.array(list(truth.values()))
    nearest = cKDTree(coordinates).query(coordinates, min(count, len(ids) - 1) + 1)[1][:, 1:]
    return [(ids[a], ids[b]) for a, row in enumerate(nearest) for b in row]


def grid(count, random, width=None):
    """The benchmark's points: a 30 m grid, each moved up to 8 m; and three of its corners."""
    width = width or round(math.sqrt(count))
    row, column = np.divmod(np.arange(count), width)
    truth = named(
        np.column_stack([30.0 * column, 30.0 * row, np.zeros(count)]) + random.uniform(-8, 8, (count, 3))
    )
    return truth, ["P0", f"P{width - 1}", f"P{count - 1}"]


def railway(stations, random):
    """Free stations along a curved track, each seeing the marks on the next masts either way."""

    def track(along):
        return np.array([3000 * math.sin(along / 3000), 3000 * (1 - math.cos(along / 3000)), along / 200])

    truth, pairs = {}, []
    for mast in range(2 * stations + 4):
        for side in (-1, 1):
            truth[f"M{mast}{'LR'[side > 0]}"] = (
                track(30.0 * mast) + np.array([0, 6 * side, 1]) + random.uniform(-2, 2, 3)
            )
    for station in range(stations):
        truth[f"S{station}"] = track(60.0 * station + 75) + random.uniform(-2, 2, 3)
        pairs += [
            (f"S{station}", f"M{mast}{side}") for mast in range(2 * station, 2 * station + 6) for side in "LR"
        ]
    return truth, pairs


def gama_xml(control, approximate, rows):
    """A gama-local file of polar sights; x is north, as is Gama's default."""
    lines = [
        '<?xml version="1.0" ?>',
        '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
        "<network>",
    ]
    lines += ['<parameters sigma-apr="1" sigma-act="apriori" />']
    lines += [
        '<points-observations direction-stdev="15.432" zenith-angle-stdev="15.432" distance-stdev="2 2">'
    ]
    for given, role in ((control, "fix"), (approximate, "adj")):
        for point in given:
            position = (
                f' x="{point["n"]:.4f}" y="{point["e"]:.4f}" z="{point["z"]:.4f}"' if "e" in point else ""
            )
            letters = "XYZ" if point.get("role") == "datum" else "xyz"
            lines.append(f'<point id="{point["id"]}"{position} {role}="{letters}" />')
    station = None
    for row in rows:
        if row["station"] != station:
            lines += ["</obs>"] * (station is not None) + [f'<obs from="{row["station"]}">']
            station = row["station"]
        heights = f' from_dh="{row["hi"]:.3f}" to_dh="{row["ht"]:.3f}"' if "hi" in row else ""
        lines.append(f'<direction to="{row["target"]}" val="{row["direction"] / 0.9:.6f}" />')
        lines.append(f'<z-angle to="{row["target"]}" val="{row["zenith"] / 0.9:.6f}"{heights} />')
        lines.append(f'<s-distance to="{row["target"]}" val="{row["slope_distance"]:.5f}"{heights} />')
    return "\n".join([*lines, "</obs>", "</points-observations>", "</network>", "</gama-local>", ""])


def in_rounds(rows, random, rounds=2, collimation=8.0, index=-5.0, noise=1.5):
    """Exact polar sights as pointings in both faces; errors in arc seconds."""
    pointings, setups = [], {}
    for row in rows:
        setups.setdefault(row["station"], []).append(row)
    for own in setups.values():
        for face in (1, -1) * rounds:
            for row in own[::face]:
                errors = noise * random.normal(size=2) if noise else np.zeros(2)
                swing = (face * collimation / math.sin(math.radians(row["zenith"])) + errors[0]) / 3600
                pointings.append(
                    {
                        **row,
                        "direction": (row["direction"] + swing + 180 * (face < 0)) % 360,
                        "zenith": (face * row["zenith"] + (index + errors[1]) / 3600) % 360,
                        "slope_distance": row["slope_distance"] + noise * 0.0004 * random.normal(),
                    }
                )
    return pointings


def gsi16(pointings):
    """Pointings as Leica GSI-16 in gon, each station announced by a code block."""

    def word(head, value):
        return f"{head}+{str(value).rjust(16, '0')}"

    lines, station = [], None
    for row in pointings:
        if row["station"] != station:
            station = row["station"]
            lines.append(
                [
                    word(f"41{len(lines) + 1:04d}", 21),
                    word("42....", station),
                    word("43....", round(row["hi"] * 1e3)),
                ]
            )
        angles = [
            word(head, round(row[name] / 0.9 * 1e5))
            for head, name in (("21.322", "direction"), ("22.322", "zenith"))
        ]
        lengths = [word("31..06", round(row["slope_distance"] * 1e4)), word("87..10", round(row["ht"] * 1e3))]
        lines.append([word(f"11{(len(lines) + 1) % 10000:04d}", row["target"]), *angles, *lengths])
    return "".join("*" + " ".join(words) + " \n" for words in lines)
