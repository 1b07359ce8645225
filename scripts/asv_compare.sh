#!/bin/sh
# Compare the last commit of the working branch with a base commit. See docs/tracking.md.
#
#   scripts/asv_compare.sh [BASE [PATTERN]]
#
# Exit 0: no regression. 1: a regression. 2: bad input, or a build or a benchmark failed.
set -u
cd "$(dirname "$0")/.." || exit 2

base=${1:-main}
pattern=${2:-}
if [ -z "${ASV:-}" ]; then
    ASV=asv
    [ -x .venv/bin/asv ] && ASV=.venv/bin/asv
fi

fail() {
    echo "asv_compare: $1" >&2
    exit 2
}

command -v "$ASV" >/dev/null || fail "'$ASV' was not found. Install it with: pip install asv"
old=$(git rev-parse --quiet --verify "$base^{commit}") || fail "'$base' is not a commit."
new=$(git rev-parse HEAD)
[ "$old" != "$new" ] || fail "HEAD is '$base' itself. Commit your work, or name an earlier base, such as HEAD~1."
git diff --quiet HEAD || echo "asv_compare: changes that are not committed are not measured." >&2
[ -f "$HOME/.asv-machine.json" ] || "$ASV" machine --yes >/dev/null || exit 2

worst=0
summary=

# asv takes one factor a run, so each kind of benchmark gets its own run. Each commit is built only once.
gate() {
    kind=$1 factor=$2 methods=$3
    shift 3
    log=$(mktemp) || exit 2
    {
        "$ASV" continuous --show-stderr --factor "$factor" --bench "$pattern.*\\.($methods)" "$@" "$old" "$new" 2>&1
        echo "asv exit code: $?"
    } | tee "$log"
    # asv exits with 1 for its own errors too, such as a pattern that matches nothing.
    if tail -n 1 "$log" | grep -q ': 0$'; then
        outcome=passed
    elif grep -q 'PERFORMANCE DECREASED' "$log"; then
        outcome=REGRESSED worst=1
    else
        outcome=
    fi
    rm -f "$log"
    [ -n "$outcome" ] || fail "the $kind could not be measured. The cause is above."
    summary="$summary$kind (factor $factor): $outcome
"
}

gate failures 1 track_failures
gate counts "${COUNT_FACTOR:-1.03}" 'track_(iterations|evaluations|gradients)'
gate "time and memory" "${TIME_FACTOR:-1.2}" 'time_|peakmem_' --interleave-rounds

printf '\n%s' "$summary"
exit $worst
