"""A study, as text."""

from typing import TYPE_CHECKING

from nlp_framework.cli.output import explain, print_table, say, warn

if TYPE_CHECKING:
    from nlp_framework.harness.study import Study

SCREENFUL = 100  # runs: the summary of a longer table comes before it
MOST_ROWS = 2000
MOST_REASONS = 20


def print_study(study: "Study") -> None:
    first, second = (print_summary, print_runs) if len(study) > SCREENFUL else (print_runs, print_summary)
    first(study)
    say()
    second(study)


def warn_of_idle_options(study: "Study") -> None:
    """Those that had no effect in any of a solver's runs, so that two of its settings may be one method."""
    idle: dict[str, set[str]] = {}
    for record in study.scan():
        if record["stop"] is not None:
            warnings = {text for text in record["warnings"] if text.startswith("The option ")}
            idle[record["solver"]] = idle.get(record["solver"], warnings) & warnings
    for solver, warnings in idle.items():
        for text in sorted(warnings):
            warn(f"{solver}: {text}")


def print_runs(study: "Study") -> None:
    from nlp_framework.harness.exports import Layout

    layout = Layout.of(study.settings)
    if len(study) <= MOST_ROWS:
        print_table(layout.header, map(layout.row, study.scan()), left=layout.text_columns, headings=len(layout.case))
    else:
        explain(f"{len(study):,} runs are too many to list: --json and --export give them all.")
    print_reasons(study)


def print_summary(study: "Study") -> None:
    """For each variant apart, since a mean over noisy and plain problems describes neither."""
    from nlp_framework.harness.judging import MORE_WILD

    variants = study.settings["variants"]
    summary = [{"variant": variant, **entry} for variant in variants for entry in study.summary(variant)]
    others = sorted({outcome for entry in summary for outcome in entry["outcomes"]} - {"solved"})
    keys = ["variant", "solver"] if len(variants) > 1 else ["solver"]
    rows = [
        (
            *(entry[key] for key in keys),
            f"{entry['solved']}/{entry['runs']}",
            *(entry[cost] and f"{entry[cost]:.1f}" for cost in ("iterations", "function", "gradient")),
            entry["seconds"] and f"{1e3 * entry['seconds']:.3f}",
            *(entry["outcomes"].get(outcome) for outcome in others),
        )
        for entry in summary
    ]
    header = [*keys, "solved", "iterations", "functions", "gradients", "ms", *others]
    print_table(header, rows, left=len(keys), headings=len(keys) - 1)
    say()
    within = f"{study.settings['tolerance']:g}" + " of the start's distance" * (study.settings["rule"] == MORE_WILD)
    explain(f"Solved: feasible, and within {within} of the reference or else of the best found.")
    explain("Costs are those of whole runs, as geometric means over the runs that each solver solved.")


def print_reasons(study: "Study") -> None:
    """Why runs gave no result, each reason once."""
    reasons: dict[str, list[str]] = {}
    for record in study.scan():
        if record["stop"] is None and record["status"] != "unsupported":
            run = f"{record['solver']} on {record['problem']}, start {record['start']}"
            reasons.setdefault(record["message"], []).append(run)
    if reasons:
        say()
    for message, runs in list(reasons.items())[:MOST_REASONS]:
        explain(f"{runs[0]}{f', and {len(runs) - 1:,} more' if runs[1:] else ''}: {message}")
    if len(reasons) > MOST_REASONS:
        say(f"... and {len(reasons) - MOST_REASONS:,} more reasons, which --json prints")
