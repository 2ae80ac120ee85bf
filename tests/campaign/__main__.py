"""Solve random equations with the drop-in and with slycot. The exit status is 1 on a finding."""

import argparse
import sys
from collections import Counter

from campaign.runner import run


def main():
    parser = argparse.ArgumentParser(prog="./dev campaign", description=__doc__)
    parser.add_argument("--count", type=int, default=200_000, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="default: %(default)s")
    parser.add_argument("--first", type=int, default=0, help="the index of the first equation")
    options = parser.parse_args()
    if options.count < 1 or min(options.seed, options.first) < 0:
        parser.error("--count must be positive, and --seed and --first not negative")

    routines, orders, verdicts = Counter(), Counter(), Counter()
    for result in run(options.seed, range(options.first, options.first + options.count)):
        routines[result.routine] += 1
        orders.update(f"order above {limit}" for limit in (32, 80) if result.order > limit)
        verdicts["findings" if result.is_finding else result.verdict] += 1
        if result.is_finding:
            print(result.verdict)
            replay = f"./dev campaign --seed {options.seed} --first {result.index} --count 1"
            print(f"  replay: {replay}", flush=True)
    findings = verdicts.pop("findings", 0)
    for tally in (routines, orders, verdicts):
        print(*(f"{count:8} {name}\n" for name, count in tally.most_common()), sep="")
    print(f"{options.count} equations from seed {options.seed}: {findings} findings")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
