# Sourced by ./dev: builds that carry checks or counters, each in a folder and environment of its own.

# At -O1 it takes this to fuse products and sums, and so to round much as the release build does.
fused=-fexpensive-optimizations

# Builds in build/$1 with the meson options that follow, and installs into a new, active environment.
instrumented_build() {
    local name=$1
    shift
    need_system_packages "${test_packages[@]}"
    new_test_environment "build/venv-$name"
    need_clients
    echo "dev: building in build/$name" >&2
    quietly meson setup --reconfigure "build/$name" -Db_lto=false -Dwerror=false \
        -Dpython.install_env=venv -Dpython.bytecompile=-1 "$@"
    quietly meson install -C "build/$name"
}

# After this, every program that is started runs under the sanitizers.
debug_build() {
    local leaf_size=${LEAF_SIZE:-4}
    local flags="$fused -g1"
    instrumented_build debug -Dchecks=true -Dleaf_size="$leaf_size" -Doptimization=1 \
        -Db_sanitize=address,undefined -Db_lundef=false -D{c,fortran}_args="$flags"

    # Python is not linked with the sanitizer, which must find C++'s `throw` when it starts.
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) libstdc++.so.6"
    # Python frees little at exit, and the tests expect MemoryError. The rest saves time.
    local options=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0
    options+=:quarantine_size_mb=2:max_malloc_fill_size=0:allocator_release_to_os_interval_ms=-1
    ASAN_OPTIONS=$options:${ASAN_OPTIONS:-}
    # To pass on an absent optional array, gfortran does arithmetic on bounds that it never set.
    local excused=$PWD/build/debug/suppressions
    grep -rlE 'optional ::.*\(:' src/fortran | sed 's/^/signed-integer-overflow:/' >"$excused"
    UBSAN_OPTIONS="halt_on_error=1:print_stacktrace=1:suppressions='$excused'"
    # The workers fill the cores. Tests of threads raise the limit themselves.
    export LD_PRELOAD ASAN_OPTIONS UBSAN_OPTIONS PYTHONMALLOC=malloc OPENBLAS_NUM_THREADS=1
    python scripts/verify_checks.py "$leaf_size"
}

# Threads that lost each other's counts would make gcov report lines that never ran.
coverage_build() {
    instrumented_build coverage -Db_coverage=true -Dleaf_size="${LEAF_SIZE:-4}" -Doptimization=1 \
        -D{c,fortran}_args="$fused -fprofile-update=atomic"
    find build/coverage -name '*.gcda' -delete
}
