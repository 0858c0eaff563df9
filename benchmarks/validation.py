"""Regenerate docs/validation.md. Usage: python benchmarks/validation.py [METHOD[.SECTION] ...]"""

import sys

from _publish import run_page

if __name__ == "__main__":
    methods = ["labelled", "changepoint", "segmentation", "online", "dependence", "vine", "granger"]
    run_page([*methods, "uncoupled", "fsratio", "cardio", "ties", "states"], "errors", sys.argv[1:])
