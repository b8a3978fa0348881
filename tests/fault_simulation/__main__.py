"""The simulation's command line."""

import argparse
import hashlib
import json
import sys
import traceback
from collections import Counter

from tests.fault_simulation.seeds import SAFEGUARDS, run_seed

parser = argparse.ArgumentParser("scripts/simulate", description="Run the hub through faults.")
parser.add_argument("--seed", type=int, default=0, help="the first seed")
parser.add_argument("--count", type=int, default=1, help="how many seeds")
parser.add_argument("--without", choices=SAFEGUARDS, help="remove this, to see the checks fail")
options = parser.parse_args()

logs, total = hashlib.sha256(), Counter()
for seed in range(options.seed, options.seed + options.count):
    try:
        log, tally = run_seed(seed, options.without)
    except Exception:
        traceback.print_exc()
        sys.exit(f"Seed {seed} failed. To see it again: scripts/simulate --seed {seed}")
    logs.update(log)
    total += tally
print(
    json.dumps({"seeds": options.count, "logs": logs.hexdigest(), "tally": total}, sort_keys=True)
)
