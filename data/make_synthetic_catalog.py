"""Write synthetic_catalog.csv, the tutorial's catalog. Its events are simulated, not observed.

Run ``python data/make_synthetic_catalog.py``, with another file name after it if you like.
"""

import sys
from pathlib import Path

import numpy as np

import stressrelease as sr

START, END = np.datetime64("1400-01-01T00:00"), np.datetime64("2020-01-01T00:00")
MINUTES_PER_YEAR = 365.2425 * 24 * 60
A, B, C = [-1.5, -1.5], [0.03, 0.02], [[2.0, 0.0], [0.6, 1.8]]
# Made-up places, in the open Pacific: longitude and latitude.
CENTRES = {"east": (-139.0, 10.0), "west": (-141.0, 10.0)}
TITLE = """\
# SYNTHETIC catalog: these events were simulated by make_synthetic_catalog.py, and never happened.
time,latitude,longitude,magnitude,region
"""


def catalog_text() -> str:
    """The file's contents."""
    # Magnitudes from 5.95 round to 6.0 and up. The scale makes the jump 1 at magnitude 6.
    jump = sr.GutenbergRichter(b_value=1, m_min=5.95, m_max=8, scale=10 ** (0.75 * -0.05))
    model = sr.LinkedStressRelease(
        lambda0=np.exp(A), beta=B, transfer=np.diag(B) @ C, self_jump=jump
    )
    path = sr.simulate(model, (END - START).astype(float) / MINUTES_PER_YEAR, rng=1)[0]
    times = START + (path.times * MINUTES_PER_YEAR).astype("m8[m]")
    magnitudes = jump.m_min + np.log10(path.jumps / jump.scale) / jump.eta
    # Raw bits, because NumPy keeps them the same from release to release.
    scatter = np.random.SFC64(1).random_raw((len(path), 2)) / 2**63 - 1
    rows = []
    for time, magnitude, index, offset in zip(times, magnitudes, path.region, scatter, strict=True):
        region = list(CENTRES)[index]
        longitude, latitude = CENTRES[region] + offset
        rows.append(f"{time}Z,{latitude:.2f},{longitude:.2f},{magnitude:.1f},{region}\n")
    return TITLE + "".join(rows)


if __name__ == "__main__":
    file = sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("synthetic_catalog.csv")
    Path(file).write_text(catalog_text(), encoding="ascii", newline="\n")
