from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
STATIONS, SIGHTS = EXAMPLES / "sudene/stations.csv", EXAMPLES / "sudene/observations.csv"


def by_id(result, table="OUTPUT", key="id"):
    return {row[key]: row for row in result.records(table)}


def position(row, prefix="", axes="enz"):
    return np.array(
        [np.nan if row[prefix + axis] in (None, "") else float(row[prefix + axis]) for axis in axes]
    )


def covariance(row):
    matrix = np.diag(position(row, "sigma_") ** 2)
    for name, i, j in (("en", 0, 1), ("ez", 0, 2), ("nz", 1, 2)):
        matrix[i, j] = matrix[j, i] = np.nan if row[f"cov_{name}"] is None else row[f"cov_{name}"]
    return matrix


def worst_error(result, truth, axes="enz"):
    """NaN, which fails every comparison, if a point has no result."""
    columns = ["enz".index(axis) for axis in axes]
    return np.max(
        [np.abs(position(row, axes=axes) - np.array(truth[row["id"]])[columns]) for row in result.records()]
    )


def verdict(result):
    return "\n".join(
        str(words) for words in [*(finding.text for finding in result.verdict), *result.notes.remarks]
    )


def share_is(hits, expected):
    """Whether a share of independent trials is the expected one, within 3.5 sampling errors."""
    return abs(np.mean(hits) - expected) < 3.5 * np.sqrt(expected * (1 - expected) / len(hits))
