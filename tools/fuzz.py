"""Runs random functions and plans through Python, the interpreter and every engine, until two disagree.

    python tools/fuzz.py --seconds 600 --seed 0

Case n is the same on every run, so `--seed n --cases 1` repeats a failure.
"""

import argparse
import itertools
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.engine.fuzzing import Disagreement, run_case


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--seconds", type=float, default=60, help="start no case after this long (default: 60)"
    )
    parser.add_argument("--seed", type=int, default=0, help="the number of the first case (default: 0)")
    parser.add_argument("--cases", type=int, help="stop after this many, if that is sooner")
    options = parser.parse_args(arguments)
    began, seen = time.monotonic(), Counter[str]()
    for seed in itertools.islice(itertools.count(options.seed), options.cases):
        if time.monotonic() - began > options.seconds:
            break
        seen["cases"] += 1
        try:
            seen += run_case(seed)
        except Disagreement as disagreement:
            print(f"{disagreement}\n\nTo repeat it: python tools/fuzz.py --seed {seed} --cases 1\n")
            seen["disagreements"] = 1
            break
    print(f"From seed {options.seed}, in {time.monotonic() - began:.0f} seconds:")
    for what in sorted({*seen, "disagreements"}):
        print(f"{seen[what]:>9,}  {what}")
    return seen["disagreements"]


if __name__ == "__main__":
    sys.exit(main())
