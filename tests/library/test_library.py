"""The library for Fortran and C programs, built and installed as docs/fortran.md says."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from support.availability import missing
from support.distribution import CHECKOUT, run
from support.libraries import system_build

HERE = Path(__file__).parent
# ./dev test-system builds here too, from the same objects.
BUILD = CHECKOUT / "build" / "unoptimised"


def link_and_run(compiler, source, flags, folder, **variables):
    run(compiler, HERE / source, "-o", folder / "program", *flags)
    return run(folder / "program", env=os.environ | variables)


def install(folder):
    for tool in ("meson", "pkg-config", "gfortran"):
        if shutil.which(tool) is None:
            missing(f"{tool} is not installed")
    prefix = folder / "prefix"
    options = [
        "-Dlibrary=true",
        "-Dslicot=own",
        "-Dwerror=true",
        "-Dbuildtype=plain",
        "-Db_lto=false",
    ]
    run(
        "meson",
        "setup",
        "--reconfigure",
        BUILD,
        CHECKOUT,
        f"--prefix={prefix}",
        "--libdir=lib",
        *options,
    )
    run("meson", "install", "-C", BUILD)
    return prefix


# One test, so that parallel workers do not each build the library.
def test_installed_library_serves_fortran_and_c(tmp_path):
    system_build()
    prefix = install(tmp_path)
    search = {"PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    flags = run("pkg-config", "--cflags", "--libs", "lyapkit", env=os.environ | search).split()
    load = {"LD_LIBRARY_PATH": str(prefix / "lib")}

    ours = np.loadtxt(link_and_run("gfortran", "solve.f90", flags, tmp_path, **load).splitlines())
    loaded = run("ldd", tmp_path / "program", env=os.environ | load)
    assert "slicot" not in loaded
    assert str(BUILD) not in loaded
    theirs = np.loadtxt(link_and_run("gfortran", "solve.f90", ["-lslicot"], tmp_path).splitlines())
    assert ours.shape == (18, 53)
    assert not ours[:, 0].any()
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-14 * np.abs(theirs).max())

    printed = link_and_run("cc", "solve.c", ["-Wall", "-Werror", *flags], tmp_path, **load)
    expected = [0, 1 / 2, 1 / 6, 1 / 6, 1 / 3, -4, -10, 0, 2, 1, 0, 0.5, 2, 0, 7]
    assert [float(word) for word in printed.split()] == pytest.approx(expected, rel=1e-15)

    declared = re.findall(r"void (\w+)\(", (prefix / "include" / "lyapkit.h").read_text())
    exported = run("nm", "-D", "--defined-only", "-j", prefix / "lib" / "liblyapkit.so").split()
    assert sorted(exported) == sorted(declared)
    assert len(declared) == 6
