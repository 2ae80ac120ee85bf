# Sourced by ./dev: builds for other platforms, and the emulators that run them. They need Debian 12.

# Unpacks packages of a Debian release and an architecture into a folder, with all that they depend
# on. They come from the system's mirror, and its own apt state stays as it is.
unpack_debian() {
    local root=$1 release=$2 architecture=$3 archive mirror
    shift 3
    [ ! -e "$root/complete" ] || return 0
    echo "dev: fetching $* for $architecture" >&2
    mkdir -p "$root"/apt/{lists,archives}/partial
    quietly apt-get update || true
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $release main" \
        >"$root/apt/sources.list"
    local options=(
        -o Dir::Etc::sourcelist="$root/apt/sources.list" -o Dir::Etc::sourceparts=/dev/null
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
        -o Dir::State="$root/apt" -o Dir::Cache="$root/apt" -o Dir::State::status=/dev/null
        -o Debug::NoLocking=true
    )
    quietly apt-get "${options[@]}" update
    quietly apt-get "${options[@]}" install -y --download-only --no-install-recommends "$@"
    for archive in "$root"/apt/archives/*.deb; do
        dpkg-deb --extract "$archive" "$root"
    done
    touch "$root/complete"
}

# The line of pyproject.toml that pins a package.
pin_of() {
    grep -om1 "$1==[0-9.]*" pyproject.toml
}

# Writes a meson cross file: the compilers' prefix and suffix, the system, the processor, and more
# lines for [binaries].
cross_file() {
    cat <<CROSS
[host_machine]
system = '$3'
cpu_family = '$4'
cpu = '$4'
endian = 'little'

[binaries]
c = '$1-gcc$2'
fortran = '$1-gfortran$2'
ar = '$1-gcc-ar$2'
strip = '$1-strip'
${5:-}
CROSS
}

test_aarch64() {
    need_system_packages gcc git python3 gfortran-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
    need_groups build wheel
    local folder=$PWD/build/aarch64 target=aarch64-linux-gnu
    local root=$folder/root
    local install=(uv pip install --python-platform=aarch64-manylinux_2_28 --python-version=3.11
        --only-binary=:all: --target="$root/usr/lib/python3/dist-packages")
    unpack_debian "$root" bookworm arm64 python3.11 libpython3.11-dev libstdc++6
    # With -0 the script is sys.executable, so Python's children are emulated too. The Cortex-A72
    # has NEON and nothing later.
    cat >"$folder/python" <<PYTHON
#!/bin/sh
PYTHONHOME='$root/usr' exec qemu-aarch64 -cpu cortex-a72 -L '$root' -0 "\$0" '$root/usr/bin/python3.11' "\$@"
PYTHON
    chmod +x "$folder/python"
    quietly "${install[@]}" "$(pin_of scipy-openblas32)" "$(pin_of numpy)" "$(pin_of slycot)"

    echo "dev: building the wheel for aarch64" >&2
    cross_file $target '' linux aarch64 "python = '$folder/python'" >"$folder/cross.ini"
    rm -rf "$folder"/{unrepaired,dist}
    CFLAGS="-idirafter '$root/usr/include'" _PYTHON_HOST_PLATFORM=linux-aarch64 \
        LDFLAGS=$(python scripts/old_glibc.py $target-gcc "$folder/old-glibc") \
        quietly python -P -m build --no-isolation --wheel --outdir "$folder/unrepaired" \
        -Cbuild-dir="$folder/build" -Csetup-args={--cross-file="$folder/cross.ini",-Dwerror=true}
    AUDITWHEEL_LD_LIBRARY_PATH=$root/lib/$target:$root/usr/lib/$target \
        quietly python scripts/repair_wheel.py "$folder"/unrepaired/*.whl "$folder/dist"
    ls "$folder"/dist/*.whl
    quietly "${install[@]}" --reinstall-package=lyapkit --no-deps "$folder"/dist/*.whl

    local kernel code
    for kernel in multiply_tile_baseline_ reflect_rows_baseline_ add_columns; do
        code=$($target-objdump --disassemble=$kernel "$folder"/build/src/lyapkit/_core*.so)
        grep -qE 'fml[as]\s+v[0-9]+\.2d' <<<"$code" || {
            echo "dev: $kernel does not use NEON's fused multiply-add" >&2
            return 1
        }
    done
    "$folder/python" -P -m lyapkit check --require-reference
}

# Debian 11 has glibc 2.31 but no Python 3.11, so Debian 12's is linked anew against that glibc.
test_old_glibc() {
    need_system_packages libpython3.11-dev
    wheel
    local root=$PWD/build/old-debian config=/usr/lib/python3.11/config-3.11-x86_64-linux-gnu
    local libraries=$root/lib/x86_64-linux-gnu:$root/usr/lib/x86_64-linux-gnu
    unpack_debian "$root" bullseye amd64 libc6-dev libexpat1-dev zlib1g-dev libstdc++6 libffi7
    quietly uv pip install --target="$root/packages" --python-platform=x86_64-manylinux_2_28 \
        --python-version=3.11 --reinstall-package=lyapkit dist/lyapkit-*.whl "$(pin_of slycot)"
    # The one function that this Python needs and that glibc lacks; it has a way round.
    echo 'int close_range(void) { return -1; }' >"$root/close_range.c"
    # Debian's link is absolute, and so points out of the folder.
    ln -sf ../lib/x86_64-linux-gnu/ld-2.31.so "$root/lib64/ld-linux-x86-64.so.2"
    quietly gcc --sysroot="$root" -B"$root/usr/lib/x86_64-linux-gnu" -no-pie -fno-lto -rdynamic \
        -o "$root/python" "$config/python.o" "$root/close_range.c" \
        -Wl,--whole-archive "$config/libpython3.11.a" -Wl,--no-whole-archive \
        "$root"/lib/x86_64-linux-gnu/lib{m.so.6,dl.so.2,util.so.1,pthread.so.0,z.so.1,expat.so.1} \
        -Wl,--dynamic-linker="$root/lib/x86_64-linux-gnu/ld-2.31.so"
    local old=(env LD_LIBRARY_PATH="$libraries" PYTHONHOME=/usr PYTHONPATH="$root/packages" "$root/python")
    "${old[@]}" -c 'import os; print(os.confstr("CS_GNU_LIBC_VERSION"))' | grep 'glibc 2.31'
    "${old[@]}" -P -m lyapkit check --require-reference
}

test_windows() {
    need_system_packages python3 gfortran-mingw-w64-x86-64-posix wine wine64
    need_groups build
    local folder=$PWD/build/windows kernels
    quietly uv pip install --python-platform=x86_64-pc-windows-msvc --only-binary=:all: \
        --target="$folder/packages" "$(pin_of scipy-openblas32)"

    echo "dev: building for Windows" >&2
    cross_file x86_64-w64-mingw32 -posix windows x86_64 >"$folder/cross.ini"
    PYTHONPATH=$folder/packages quietly meson setup --reconfigure "$folder/build" \
        --cross-file="$folder/cross.ini" -Dlibrary=true -Dwerror=true
    quietly meson compile -C "$folder/build" test_core lyapkit
    diff <(grep -oP '^void \K\w+' src/library/lyapkit.h | sort) \
        <(x86_64-w64-mingw32-objdump -p "$folder"/build/src/library/liblyapkit*.dll |
            grep -oP '^\t\[ *\d+\] \K\w+$' | sort)

    export WINEPREFIX=$folder/wine WINEDEBUG=-all WINEPATH=$folder/build/vendor/openblas
    # No dialogs: neither offers to install .NET and a browser, nor the debugger after a crash.
    export WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe='
    for kernels in $(grep -owm1 avx2 /proc/cpuinfo) baseline; do
        echo "dev: testing the $kernels kernels" >&2
        LYAPKIT_KERNELS=$kernels wine "$folder/build/tests/core/test_core.exe" "$kernels"
    done
}
