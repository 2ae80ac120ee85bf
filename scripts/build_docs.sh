#!/usr/bin/env bash
# Builds the manual into build/docs/site. It reads the Python source, and needs no compiled code.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The pages keep their places in the repository, so that one link works in both.
rm -rf build/docs
mkdir -p build/docs/pages
cp --parents README.md CHANGELOG.md CONTRIBUTING.md CITATION.cff LICENSE vendor/README.md \
    docs/*.{md,png} docs/reference/*.md docs/site/*.css examples/*.py tests/library/solve.* \
    scripts/old_glibc.py \
    build/docs/pages
cp docs/site/{zensical.toml,numpy_style.py} build/docs
cd build/docs
zensical build --strict
echo "The manual is in build/docs/site/index.html"
