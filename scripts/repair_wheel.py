"""Make a wheel manylinux, with a licence notice for each library that auditwheel grafts in.

usage: repair_wheel.py WHEEL OUTPUT_FOLDER
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def notice(file_name: str) -> str:
    """The notice of the Debian package that installed a library, with the licences it cites."""
    try:
        owners = run("dpkg-query", "--search", f"*/{file_name}")
        package = owners.partition(":")[0]
        text = Path("/usr/share/doc", package, "copyright").read_text("utf-8")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The wheel needs {file_name}, but no licence notice was found for it: {error}")
    cited = sorted(set(re.findall(r"/usr/share/common-licenses/[\w.+-]*\w", text)))
    licences = (path.read_text("utf-8") for path in map(Path, cited) if path.exists())
    return "\n\n".join([text, *licences])


def repair(wheel: Path, output: Path, scratch: Path) -> None:
    run(sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", scratch, wheel)
    (repaired,) = scratch.glob("*.whl")
    run(sys.executable, "-m", "wheel", "unpack", "--dest", scratch / "unpacked", repaired)
    (tree,) = (scratch / "unpacked").iterdir()
    for library in list(tree.glob("*.libs/*")):
        # auditwheel puts a hash in the name: libgfortran-0123abcd.so.5.0.0
        original = re.sub(r"(-[0-9a-f]{8})+(?=\.)", "", library.name)
        name = original.partition(".")[0]
        library.with_name(f"LICENSE-{name}.txt").write_text(notice(original), "utf-8")
    output.mkdir(parents=True, exist_ok=True)
    run(sys.executable, "-m", "wheel", "pack", "--dest-dir", output, tree)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        repair(Path(sys.argv[1]), Path(sys.argv[2]), Path(folder))
