#!/bin/sh
# Build the sdist, build the wheel from it, and use the wheel in a clean environment outside the checkout.
# Both are left in dist/. `make wheel` calls this with its environment first on the PATH.
set -eu
cd "$(dirname "$0")/.."
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# setuptools adds to an sdist whatever an earlier one listed.
rm -rf dist ./*.egg-info/SOURCES.txt
python -m build >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
python scripts/check_wheel.py dist/*.whl

cd "$scratch"
unset PYTHONPATH
python -m venv env
env/bin/python -m pip install -q --disable-pip-version-check "$checkout"/dist/*.whl
env/bin/nlp bench meyer --out study >table
env/bin/nlp report study
test -s study/report.html
env/bin/nlp solve meyer/thermistor >solution
echo "The wheel works: $(ls "$checkout"/dist/*.whl)"
