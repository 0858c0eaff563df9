"""Redraw docs/images from the demo and the pages' examples. Usage: python docs/make_figures.py"""

import re
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from spectral_dep.cli import main

DOCS = Path(__file__).parent
# A code block, and the image that follows it, which shows the block's last figure.
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n!\[[^\]]*\]\(([^)]*)\))?", re.DOTALL)

with tempfile.TemporaryDirectory() as folder:
    main(["demo", "--out", folder])
    shutil.move(Path(folder) / "spectral-dep-demo.png", DOCS / "images" / "demo.png")

for page in sorted(DOCS.glob("*.md")):
    namespace = {}
    for code, image in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        exec(code, namespace)
        if image:
            plt.gcf().savefig(DOCS / image, dpi=90)
        plt.close("all")
