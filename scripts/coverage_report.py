"""List the lines of src/fortran that no variant has run, from the counters in a build folder.

usage: coverage_report.py BUILD_FOLDER
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ROOT / "src" / "fortran"
# gfortran writes these for each derived type, and books them on the line that ends the module.
GENERATED = re.compile("_MOD___(copy|final)_")


def lines_reached(build: Path) -> dict[tuple[Path, int], bool]:
    """By original file and line, which the preprocessor's markers carry into each variant."""
    notes = sorted((build / "src" / "fortran").rglob("*.gcno"))
    command = ["gcov", "--json-format", "--stdout", *map(str, notes)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    reached: dict[tuple[Path, int], bool] = defaultdict(bool)
    for unit in map(json.loads, output.splitlines()):
        for file in unit["files"]:
            path = (build / file["file"]).resolve()
            for line in file["lines"] if path.is_relative_to(SOURCES) else []:
                if not GENERATED.search(line.get("function_name", "")):
                    reached[path, line["line_number"]] |= line["count"] > 0
    return reached


def main(build: Path) -> None:
    reached = lines_reached(build)
    if not any(reached.values()):
        sys.exit(f"{build} holds no counts")
    for path, number in sorted(place for place in reached if not reached[place]):
        text = path.read_text().splitlines()[number - 1].strip()
        print(f"{path.relative_to(ROOT)}:{number}: {text}")
    for language, suffixes in {"Fortran": {".F90"}, "C": {".c", ".h"}}.items():
        lines = [hit for (path, _), hit in reached.items() if path.suffix in suffixes]
        print(f"{language}: {sum(lines)} of {len(lines)} lines, {sum(lines) / len(lines):.2%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
