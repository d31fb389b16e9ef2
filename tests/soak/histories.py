"""Years of a laboratory, judged by the hidden truth: `histories.py [COUNT [FIRST]]`.

With a count of 1 it prints the history's events before its faults.
"""

import gc
import os
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1]))
from support.histories.judge import LEAST_COVERAGE, coverage
from support.histories.play import play

# Fewer certificates than this say too little of their coverage.
ENOUGH_CERTIFICATES = 100


def tell(notes):
    for note in notes:
        if note.kind in ("event", "labels", "prompts", "recall", "corrected"):
            detail = {"labels": note.truth, "prompts": note.said}.get(note.kind) or ""
            print(note.day, note.kind, note.about, detail)


def main(count=300, first=0):
    gc.freeze()
    gc.set_threshold(20_000)
    failed, totals = [], Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                verdict = play(seed, Path(folder))
            except Exception:
                print(f"seed {seed}: {traceback.format_exc()}", flush=True)
                failed.append(seed)
                continue
        if count == 1:
            tell(verdict.notes)
        totals += verdict.counts
        for fault in verdict.faults[: None if count == 1 else 3]:
            print(f"seed {seed}: {fault}", flush=True)
        failed += [seed] * bool(verdict.faults)
    print(*(f"{number:6} {name}" for name, number in sorted(totals.items())), sep="\n")
    is_short = False
    if totals["unmarked certificates"] >= ENOUGH_CERTIFICATES:
        print(f"{coverage(totals):.1%} of the unmarked certificates hold the truth.")
        is_short = coverage(totals) < LEAST_COVERAGE
    print(f"{count} histories in {time.process_time():.0f} s of CPU; failed: {failed or 'none'}")
    return bool(failed) or is_short


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
