"""Write stand-ins for libm and libpthread that offer only what glibc 2.28 had.

usage: old_glibc.py COMPILER FOLDER

A newer glibc keeps the old version of each function, but the linker picks the newest. Linked with
these stand-ins, which hold only names, a binary asks for the old ones. Prints the linker's flags.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

OLDEST = (2, 28)


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def versions_in(compiler: str, library: str) -> dict[str, list[tuple[int, ...]]]:
    path = run(compiler, f"-print-file-name={library}").strip()
    table = run("readelf", "--dyn-syms", "--wide", path)
    versions: dict[str, list[tuple[int, ...]]] = {}
    for name, version in re.findall(r"FUNC .* \d+ (\w+)@@?GLIBC_([\d.]+)", table):
        versions.setdefault(name, []).append(tuple(map(int, version.split("."))))
    return versions


def write_stand_in(compiler: str, path: Path, versions: dict[str, list[tuple[int, ...]]]) -> None:
    by_version: dict[tuple[int, ...], list[str]] = {}
    for name, all_versions in versions.items():
        if old := [version for version in all_versions if version <= OLDEST]:
            by_version.setdefault(max(old), []).append(name)
    source, script = path.with_suffix(".c"), path.with_suffix(".map")
    source.write_text("".join(f"void {x}(void) {{}}\n" for xs in by_version.values() for x in xs))
    script.write_text(
        "".join(
            f"GLIBC_{'.'.join(map(str, version))} {{ {'; '.join(names)}; }};\n"
            for version, names in by_version.items()
        )
    )
    flags = f"-Wl,-soname,{path.name},--version-script={script}"
    run(compiler, "-shared", "-fPIC", "-nostdlib", "-fno-builtin", flags, source, "-o", path)


def main(compiler: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    libm, libpthread = folder / "libm.so.6", folder / "libpthread.so.0"
    write_stand_in(compiler, libm, versions_in(compiler, libm.name))
    # Each function that moved from libpthread into libc got a new version then.
    moved = {
        name: versions
        for name, versions in versions_in(compiler, "libc.so.6").items()
        if name.startswith("pthread_") and max(versions) > OLDEST
    }
    if moved:
        write_stand_in(compiler, libpthread, moved)
    # They may come before the objects that need them. meson's trial programs load the compiler's
    # runtime, which asks for the new versions.
    libraries = f"{libm},{libpthread}" if moved else libm
    flags = f"-Wl,--push-state,--no-as-needed,{libraries},--pop-state,--allow-shlib-undefined"
    print(shlex.quote(flags))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]).resolve())
