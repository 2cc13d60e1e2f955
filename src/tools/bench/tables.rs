//! The paper's tables, as Markdown.

use super::BenchSummary;
use super::variants::{Published, Study};
use crate::planning::Preset;

type Row = Vec<String>;

/// Those tables that `summaries` have rows for.
pub(crate) fn tables(summaries: &[BenchSummary]) -> String {
    let whole = || summaries.iter().filter(|summary| summary.variant == "whole");
    let of = |study, preset| {
        summaries.iter().filter(move |summary| (summary.study, summary.preset) == (study, preset))
    };
    let header = |first, more: &[&'static str]| {
        [&[first, "Solved", "Mean (ms)", "Iterations", "Duration (s)", "Refusals"], more].concat()
    };
    let tables = [
        table(
            "Computation time (ms)",
            &["Preset", "Stage", "Min", "Mean", "p99", "Max"],
            whole().flat_map(times),
        ),
        table(
            "Quality (means)",
            &[
                "Preset",
                "Solved",
                "Duration (s)",
                "Peak curvature",
                "Abs. acceleration",
                "Abs. jerk",
                "Clearance (m)",
            ],
            whole().flat_map(quality),
        ),
        table(
            "Ablations of the default preset",
            &header("Variant", &[]),
            of(Study::Ablation, Preset::Default).map(outcome),
        ),
        table(
            "Ablations of the paper preset",
            &header("Variant", &["Published", "Published violations in 1000"]),
            of(Study::Ablation, Preset::Paper)
                .map(|summary| [outcome(summary), published(summary.published)].concat()),
        ),
        table(
            "Repairs of the paper preset",
            &header("Left out", &[]),
            of(Study::Repair, Preset::Paper).map(outcome),
        ),
    ];
    tables.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

pub(super) fn preset(summary: &BenchSummary) -> String {
    format!("{:?}", summary.preset).to_lowercase()
}

fn solved(summary: &BenchSummary) -> String {
    format!("{:.1} %", 100.0 * summary.solved as f64 / summary.cases as f64)
}

fn times(summary: &BenchSummary) -> [Row; 5] {
    ["search", "rebound", "refinement", "verify", "optimize"].map(|stage| {
        let ms = summary.timing_ms[stage];
        let figures = [ms.min, ms.mean, ms.p99, ms.max].map(|ms| format!("{ms:.3}"));
        [preset(summary), stage.into()].into_iter().chain(figures).collect()
    })
}

/// Our row, and under the paper preset's the paper's own.
fn quality(summary: &BenchSummary) -> Vec<Row> {
    const PUBLISHED: [&str; 7] = ["published", "97.7 %", "16.88", "0.156", "0.863", "1.007", ""];
    let figures = summary.quality.map(|q| {
        [q.duration_s, q.peak_curvature, q.mean_abs_acceleration, q.mean_abs_jerk, q.clearance_m]
            .map(|value| format!("{value:.3}"))
    });
    let ours = [preset(summary), solved(summary)].into_iter().chain(figures.unwrap_or_default());
    let theirs = (summary.preset == Preset::Paper).then(|| PUBLISHED.map(String::from).into());
    [ours.collect()].into_iter().chain(theirs).collect()
}

fn outcome(summary: &BenchSummary) -> Row {
    vec![
        summary.variant.into(),
        solved(summary),
        format!("{:.2}", summary.timing_ms["optimize"].mean),
        format!("{:.1}", summary.iterations),
        summary.quality.map(|quality| format!("{:.2}", quality.duration_s)).unwrap_or_default(),
        counts(summary.refused.iter().map(|(reason, count)| (*reason, *count))),
    ]
}

fn published(row: Option<Published>) -> Row {
    let cells = |row: Published| {
        let violations = Published::LIMITS.into_iter().zip(row.violations);
        [format!("{:.1} %", row.solved_percent), counts(violations)]
    };
    row.map(cells).unwrap_or_default().into()
}

fn counts(counts: impl Iterator<Item = (&'static str, usize)>) -> String {
    let some = counts.filter(|(_, count)| *count > 0);
    some.map(|(reason, count)| format!("{reason} {count}")).collect::<Vec<_>>().join(", ")
}

/// None if there are no rows.
fn table(title: &str, header: &[&str], rows: impl Iterator<Item = Row>) -> Option<String> {
    let mut rows: Vec<Row> = rows.collect();
    if rows.is_empty() {
        return None;
    }
    rows.insert(0, header.iter().map(|&name| name.into()).collect());
    let widths: Vec<usize> =
        (0..header.len()).map(|i| rows.iter().map(|row| row[i].len()).max().unwrap_or(0)).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Row| {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    Some(format!("{title}\n\n{}", rows.iter().map(line).collect::<String>()))
}
