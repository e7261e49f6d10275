"""Two antennas that were built and measured, under our own patterns: the figures of docs/theory/far-field.md.

Their data are not part of the project: CELLSURROGATE_REFERENCE names their folder. Each report, with the measured cuts
drawn over ours, goes into a folder below the one that the argument names.
"""

import os
import sys
from pathlib import Path

import cellsurrogate as cs

DATA = Path(os.environ["CELLSURROGATE_REFERENCE"]) / "antennas"
#: The flange of a WR-28 waveguide. The horn's mount is not published.
FLANGE_MM = (19.1, 19.1)


def show(name, spec, layout):
    result = cs.analyze_layout(spec.replace(check={"solver": False, "whole_array": True}), layout)
    result.save(Path(sys.argv[1]) / name, force=True)
    for pattern in result.figures["patterns"]:
        keys = ("peak_gain_dbi", "shadow_loss_db", "sidelobe_db", "crosspolar_peak_db")
        print(name, pattern["analysis"], {key: round(pattern[key], 2) for key in keys if key in pattern})
    for entry in result.figures["measured"]:
        pairs = {key: each for key, each in entry.items() if isinstance(each, dict)}
        print(
            " ",
            entry["file"],
            *(f"{key} {each['predicted']:.2f} / {each['measured']:.2f}" for key, each in pairs.items()),
        )


def tan():
    folder = DATA / "tan-28ghz"
    cuts = [{"file": folder / name} for name in ("measured-e-plane-28ghz.csv", "cst-e-plane-28ghz.csv")]
    real = {"beams[0].feed.size_mm": FLANGE_MM, "beams[0].feed.direct_radiation": True, "beams[0].measured": cuts}
    spec = cs.DesignSpec.load(folder / "horn.toml").replace(real, frequency_ghz=[28])
    show("tan", spec, folder / "layout-by-authors-rule.csv")


def behbahani():
    folder = DATA / "behbahani-10ghz"
    cuts = [
        {"file": folder / "measured-offset-plane.csv", "cut": "along"},
        {"file": folder / "measured-cross-plane.csv", "cut": "across"},
    ]
    spec = cs.DesignSpec.load(folder / "antenna.toml").replace({"beams[0].measured": cuts})
    show("behbahani", spec, folder / "layout-from-gerber.csv")


if __name__ == "__main__":
    behbahani()
    tan()
