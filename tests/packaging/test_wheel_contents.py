"""The wheel's tags, files and licence notices."""

import importlib.metadata
import json
import platform
import re
import sys
import zipfile
from pathlib import Path

import lyapkit
from support.distribution import CHECKOUT, run


def files_of(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name[-1] != "/"}


def foreign_libraries(files):
    """Each bundled library, with the name that its notice must have."""
    notices = {}
    for name, content in files.items():
        if name == "lyapkit/libscipy_openblas_lyapkit.so":
            notices[name] = "lyapkit/LICENSE-OpenBLAS.txt"
        elif content.startswith(b"\x7fELF") and not name.startswith("lyapkit/_core."):
            stem = re.split(r"-[0-9a-f]{8}|\.", Path(name).name)[0]
            notices[name] = str(Path(name).with_name(f"LICENSE-{stem}.txt"))
    return notices


def test_the_suite_runs_on_the_installed_wheel(wheel):
    site = Path(lyapkit.__file__).parents[1]
    assert site.is_relative_to(sys.prefix)
    for name, content in files_of(wheel).items():
        if name.startswith("lyapkit/"):
            assert (site / name).read_bytes() == content, name


def test_auditwheel_confirms_the_tag(wheel):
    _, _, python, abi, platforms = wheel.stem.split("-")
    assert (python, abi) == (f"cp3{sys.version_info.minor}", "abi3")
    verdict = json.loads(run("auditwheel", "show", "--json", wheel))["overall_tag"]
    assert int(re.match(r"manylinux_2_(\d+)", verdict)[1]) <= 28
    assert verdict in platforms.split(".")


def test_every_module_stub_and_typing_marker_is_there(wheel):
    source = CHECKOUT / "src"
    wanted = {
        str(path.relative_to(source))
        for pattern in ("*.py", "*.pyi")
        for path in (source / "lyapkit").rglob(pattern)
    }
    wanted |= {"lyapkit/py.typed", "lyapkit/_core.pyi", "lyapkit/_core.abi3.so"}
    assert wanted <= set(files_of(wheel))


def test_every_foreign_library_has_its_notice(wheel):
    files = files_of(wheel)
    notices = foreign_libraries(files)
    assert "lyapkit/libscipy_openblas_lyapkit.so" in notices
    assert set(notices.values()) <= set(files)


def test_notices_are_the_originals(wheel):
    files = files_of(wheel)
    (openblas,) = (
        file for file in importlib.metadata.files("scipy-openblas32") if file.name == "LICENSE.txt"
    )
    assert files["lyapkit/LICENSE-OpenBLAS.txt"] == openblas.read_binary()
    (ours,) = (name for name in files if name.endswith(".dist-info/licenses/LICENSE"))
    assert files[ours] == (CHECKOUT / "LICENSE").read_bytes()


def test_a_fortran_runtime_is_grafted_with_its_notice(tmp_path):
    tree = tmp_path / "tree"
    info = tree / "probe-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: probe\nVersion: 1\n")
    (info / "WHEEL").write_text(
        f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: py3-none-linux_{platform.machine()}\n"
    )
    (tree / "lyapkit").mkdir()
    source = tmp_path / "probe.f90"
    source.write_text("subroutine probe\nprint *, 1\nend\n")
    run("gfortran", "-shared", "-fPIC", source, "-o", tree / "lyapkit" / "_core.so")
    run("wheel", "pack", "--dest-dir", tmp_path, tree)

    script = CHECKOUT / "scripts" / "repair_wheel.py"
    run(sys.executable, script, *tmp_path.glob("*.whl"), tmp_path / "repaired")

    files = files_of(*tmp_path.glob("repaired/*.whl"))
    notices = set(foreign_libraries(files).values())
    assert "probe.libs/LICENSE-libgfortran.txt" in notices
    assert notices <= set(files)
    text = files["probe.libs/LICENSE-libgfortran.txt"]
    assert b"GCC RUNTIME LIBRARY EXCEPTION" in text
    assert b"GNU GENERAL PUBLIC LICENSE" in text


def test_no_fortran_runtime_is_needed(wheel):
    """The runtime's routines allocate without a check, and stop the process if that fails."""
    assert list(foreign_libraries(files_of(wheel))) == ["lyapkit/libscipy_openblas_lyapkit.so"]


def test_the_only_allocation_is_the_checked_one():
    """gfortran makes array temporaries with an unchecked malloc."""
    callers, function = [], None
    for line in run("objdump", "--disassemble", lyapkit._core.__file__).splitlines():
        if start := re.fullmatch(r"[0-9a-f]+ <(.*)>:", line):
            function = start[1]
        elif re.search(r"\t(call|bl)\s.*<(malloc|realloc)@", line):
            callers.append(function)
    assert callers
    others = [name for name in callers if not re.search("provide|limited_schur", name)]
    # `provide` is inlined in this driver. A temporary would be a second call there.
    assert len(others) == len(set(others))
    assert [name for name in others if not name.startswith("systems_driver")] == []
