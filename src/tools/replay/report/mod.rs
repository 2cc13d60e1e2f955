//! A drive as one HTML page, and a folder of them as a summary.
//!
//! A [`Journal`] watches the node and keeps what the page shows, as JSON. The scripts beside this
//! file draw it.

mod journal;
mod page;
mod run;
mod scenery;
mod series;
pub(crate) mod suite;

pub(crate) use journal::Journal;

use super::Summary;
use super::timing::STAGES;
use crate::node::config::Config;
use crate::node::config::differences;
use page::Page;

/// The page for a replay of the bag called `title`.
pub(crate) fn of_replay(title: &str, summary: &Summary) -> String {
    let mut page = Page::new(&format!("Replay of {title}"));
    summary.verdict().iter().for_each(|verdict| page.verdict(summary.passed(), verdict));
    summary.warnings.iter().for_each(|warning| page.element("p class=warning", warning));
    page.element("p class=note", &format!("{summary} {}", summary.check));
    let (config, comparison) = (&summary.check.config, summary.comparison.as_ref());
    if let Some(journal) = &summary.journal {
        page.drive(journal, config, comparison.map_or(&[], |found| &found.differences));
    }
    page.settings(
        if comparison.is_some() { "the other run" } else { "the bag" },
        &summary.changed_settings(),
    );
    if comparison.is_some() && summary.other_config.is_none() {
        page.element("p class=note", "The other run did not record its settings.");
    }
    own_settings(&mut page, config);
    timing(&mut page, summary);
    page.finish()
}

/// The page for a simulated drive through the scenario called `title`.
pub(crate) fn of_simulation(
    title: &str,
    (arrived, verdict): (bool, &str),
    warnings: &[String],
    journal: &Journal,
    config: &Config,
) -> String {
    let mut page = Page::new(&format!("Simulation of {title}"));
    page.verdict(arrived, verdict);
    warnings.iter().for_each(|warning| page.element("p class=warning", warning));
    page.drive(journal, config, &[]);
    own_settings(&mut page, config);
    page.finish()
}

fn own_settings(page: &mut Page, config: &Config) {
    page.settings("the defaults", &differences(config, &Config::default().without_deadlines()));
}

fn timing(page: &mut Page, summary: &Summary) {
    let runs = [("This run's", &summary.timing), ("The other's", &summary.recorded_timing)];
    let runs: Vec<_> = runs.into_iter().filter(|run| run.1.figures(0).is_some()).collect();
    if runs.is_empty() {
        return;
    }
    page.element("h2", "Timing");
    page.markup("<table>");
    let headings =
        runs.iter().flat_map(|run| [format!("{} mean", run.0), "p99".into(), "max".into()]);
    page.row("th", ["Stage, in ms".into()].into_iter().chain(headings));
    for (stage, name) in STAGES.into_iter().enumerate() {
        let figures = runs.iter().filter_map(|run| run.1.figures(stage)).flatten();
        page.row("td", [name.into()].into_iter().chain(figures.map(|spent| format!("{spent:.3}"))));
    }
    page.markup("</table>\n");
}
