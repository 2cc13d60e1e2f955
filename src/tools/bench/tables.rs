//! The paper's tables, as Markdown.

use super::BenchSummary;

/// Computation times and quality for each whole method, and then the ablations.
pub(crate) fn tables(summaries: &[BenchSummary]) -> String {
    let preset = |summary: &BenchSummary| format!("{:?}", summary.preset).to_lowercase();
    let solved = |summary: &BenchSummary| {
        format!("{:.1} %", 100.0 * summary.solved as f64 / summary.cases as f64)
    };
    let whole = || summaries.iter().filter(|summary| summary.variant == "whole");

    let times = whole().flat_map(|summary| {
        ["search", "rebound", "refinement", "verify", "optimize"].map(|stage| {
            let ms = summary.timing_ms[stage];
            let figures = [ms.min, ms.mean, ms.p99, ms.max].map(|ms| format!("{ms:.3}"));
            [preset(summary), stage.into()].into_iter().chain(figures).collect()
        })
    });
    let quality = whole().map(|summary| {
        let figures = summary.quality.map(|q| {
            [
                q.duration_s,
                q.peak_curvature,
                q.mean_abs_acceleration,
                q.mean_abs_jerk,
                q.clearance_m,
            ]
            .map(|value| format!("{value:.3}"))
        });
        [preset(summary), solved(summary)].into_iter().chain(figures.unwrap_or_default()).collect()
    });
    let ablations = summaries.iter().map(|summary| {
        let refusals: Vec<String> =
            summary.refused.iter().map(|(reason, count)| format!("{reason} {count}")).collect();
        let clearance = summary
            .quality
            .map(|quality| format!("{:.2}", quality.clearance_m))
            .unwrap_or_default();
        let time = format!("{:.2}", summary.timing_ms["optimize"].mean);
        vec![
            preset(summary),
            summary.variant.into(),
            solved(summary),
            time,
            format!("{:.1}", summary.iterations),
            clearance,
            refusals.join(", "),
        ]
    });
    [
        table("Computation time (ms)", &["Preset", "Stage", "Min", "Mean", "p99", "Max"], times),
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
            quality,
        ),
        table(
            "Ablations",
            &[
                "Preset",
                "Variant",
                "Solved",
                "Mean (ms)",
                "Iterations",
                "Clearance (m)",
                "Refusals",
            ],
            ablations,
        ),
    ]
    .join("\n")
}

fn table(title: &str, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<Vec<String>> = rows.collect();
    rows.insert(0, header.iter().map(|&name| name.into()).collect());
    let widths: Vec<usize> =
        (0..header.len()).map(|i| rows.iter().map(|row| row[i].len()).max().unwrap_or(0)).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let cells: Vec<String> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    format!("{title}\n\n{}", rows.iter().map(line).collect::<String>())
}
