"""The command line: `python -m lyapkit check`."""

import argparse
import json
import sys

from lyapkit._check.report import as_table, check


def _main() -> int:
    parser = argparse.ArgumentParser(prog="python -m lyapkit")
    summary = "compare this installation's results with known solutions, and with slycot's"
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("check", help=summary, description=summary)
    command.add_argument("--json", action="store_true", help="print JSON in place of the table")
    command.add_argument(
        "--require-reference", action="store_true", help="fail if slycot cannot be imported"
    )
    arguments = parser.parse_args()
    report = check(require_reference=arguments.require_reference)
    print(json.dumps(report, indent=2) if arguments.json else as_table(report))
    return 0 if report["passed"] else 1


if __name__ == "__main__":
    sys.exit(_main())
