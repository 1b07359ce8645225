#!/bin/sh
# Build another kind of binary in a copy of the sources under build/, and run the tests there.
# `make sanitize` and `make portable` call this with their environment first on the PATH.
#
#   scripts/test_variant.sh checked|portable [PYTEST ARGUMENTS]
set -eu
cd "$(dirname "$0")/.."
kind=$1
shift

# The copy keeps its build folder and the sources keep their times, so a second run compiles only what has changed.
copy=$PWD/build/$kind-tree
mkdir -p "$copy"
cmp -s setup.py "$copy/setup.py" || rm -rf "$copy/build"
find "$copy" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
tar -cf - --format=posix --exclude='*.so' --exclude=__pycache__ \
    ./*.py ./*.toml ./*.json ./*.md LICENSE nlp_framework plugins problems benchmarks docs scripts tests |
    tar -xf - -C "$copy"
cd "$copy"
NLP_BUILD=$kind python setup.py -q build_ext --inplace

export PYTHONPATH="$copy:$copy/plugins" NLP_TESTED_BUILD="$kind"
if [ "$kind" = checked ]; then
    # Python is not built with the sanitizer, so its library must come first, and it looks for C++'s at once.
    LD_PRELOAD="$(${CC:-gcc} -print-file-name=libasan.so) $(${CC:-gcc} -print-file-name=libstdc++.so.6)"
    # Python frees little at exit, so leaks are left to tests/core/test_safety.py. Some tests crash a child on purpose.
    export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0:handle_segv=0:abort_on_error=1:quarantine_size_mb=16
    export UBSAN_OPTIONS=print_stacktrace=1:abort_on_error=1
    # CasADi loads Ipopt with RTLD_DEEPBIND, which the sanitizer refuses.
    set -- -k "not ipopt" "$@"
fi
# A sanitizer writes to the descriptor and aborts, so pytest must not capture that.
exec python -m pytest -q -n auto --capture=sys "$@"
