"""Build the ZIP, install it in a throw-away profile, and compute the SUDENE corner with it."""

import csv
import tempfile

from .package import ROOT, build
from .profile import Profile


def main():
    folder = ROOT / "build" / "demo"
    with tempfile.TemporaryDirectory() as temporary:
        profile = Profile(temporary, build())
        for outliers, name, heading in (
            (0, "all-sights", "With all four sights"),
            (1, "final", "With the suspect removed"),
        ):
            outputs = {
                "OUTPUT": folder / f"{name}.csv",
                "XLS": folder / f"{name}.xls",
                "HTML": folder / f"{name}.html",
            }
            survey = {
                "POINTS": profile.plugin / "examples/sudene/stations.csv",
                "OBSERVATIONS": profile.plugin / "examples/sudene/observations.csv",
            }
            profile.run("intersection", OUTLIERS=outliers, **survey, **outputs)
            with outputs["OUTPUT"].open(encoding="utf-8") as stream:
                (point,) = csv.DictReader(stream)
            coordinates = ", ".join(f"{float(point[axis]):.3f}" for axis in "enz")
            print(
                f"{heading}:\n  {point['id']}  {coordinates}  ± {float(point['sigma_3d']):.3f} m  "
                f"{point['status']}"
            )
            print(f"  {point['message']}\n  Workbook: {outputs['XLS']}\n  Report:   {outputs['HTML']}")


if __name__ == "__main__":
    main()
