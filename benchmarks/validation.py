"""Regenerate docs/validation.md. Usage: python benchmarks/validation.py [METHOD[.SECTION] ...]"""

import sys

from _publish import run_page

if __name__ == "__main__":
    run_page(["changepoint", "dependence", "granger", "fsratio", "cardio"], "errors", sys.argv[1:])
