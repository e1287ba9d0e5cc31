"""Rows to and from CSV files."""

import csv


def write_csv(path, rows, digits=None):
    """Rows of dictionaries as a file; returns its path as text."""
    names = list(dict.fromkeys(name for row in rows for name in row))

    def cell(name, value):
        return round(value, digits(name)) if digits and isinstance(value, float) else value

    with open(path, "w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: cell(name, value) for name, value in row.items()} for row in rows)
    return str(path)


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
