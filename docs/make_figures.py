"""Redraw docs/images from the demo and the pages' examples. Usage: python docs/make_figures.py"""

import contextlib
import os
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from spectral_dep.cli import main

DOCS = Path(__file__).resolve().parent
DATA = Path(os.environ.get("SPECTRAL_DEP_DATA", DOCS.parents[1] / "shared" / "data"))
# A code block, and the image that follows it, which shows the block's last figure. A word after
# "python" names the folder of recordings in which the block runs.
EXAMPLE = re.compile(r"```python ?(\w*)\n(.*?)```\n(?:\n!\[[^\]]*\]\(([^)]*)\))?", re.DOTALL)

with tempfile.TemporaryDirectory() as folder:
    main(["demo", "--out", folder])
    shutil.move(Path(folder) / "spectral-dep-demo.png", DOCS / "images" / "demo.png")

for page in sorted(DOCS.glob("*.md")):
    namespace = {}
    for folder, code, image in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        with contextlib.chdir(DATA / folder if folder else DOCS):
            exec(code, namespace)
        if image:
            plt.gcf().savefig(DOCS / image, dpi=90)
        plt.close("all")
