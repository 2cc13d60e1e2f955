//! A drive as one HTML page.
//!
//! A [`Journal`] watches the node and keeps what the page shows, as JSON. The scripts beside this
//! file draw it.

mod journal;
mod page;
mod run;
mod scenery;
mod series;

pub(crate) use journal::Journal;
pub(crate) use page::{MeasureRow, Page, Tone};

use super::timing::STAGES;
use super::{Summary, Watched};
use crate::node::config::{Config, differences};

/// What the page of any drive shows.
pub(crate) struct DrivePage<'a> {
    pub title: String,
    pub headline: Option<(Tone, String)>,
    pub warnings: &'a [String],
    pub measures: Vec<MeasureRow>,
    pub watched: &'a Watched,
    pub config: &'a Config,
}

impl DrivePage<'_> {
    pub fn html(&self) -> String {
        self.page().finish()
    }

    fn page(&self) -> Page {
        let Self { watched, config, .. } = self;
        let mut page = Page::new(&self.title);
        self.headline.iter().for_each(|(tone, text)| page.toned("p", *tone, text));
        self.warnings.iter().for_each(|warning| page.element("p class=warning", warning));
        page.measures(&self.measures);
        if let Some(journal) = &watched.journal {
            let found = watched.other.as_ref().map(|other| &other.comparison.differences[..]);
            page.drive(journal, config, found.unwrap_or_default());
        }
        page.settings("the other run", &watched.changed_settings(config));
        if watched.other.as_ref().is_some_and(|other| other.config.is_none()) {
            page.element("p class=note", "The other run did not record its settings.");
        }
        page.settings("the defaults", &differences(config, &Config::default().without_deadlines()));
        page
    }
}

/// The page for a replay of the bag called `title`.
pub(crate) fn of_replay(title: &str, summary: &Summary) -> String {
    let mut page = DrivePage {
        title: format!("Replay of {title}"),
        headline: summary.verdict().map(|verdict| (Tone::of(summary.passed()), verdict)),
        warnings: &summary.warnings,
        measures: summary.measures.as_ref().map(MeasureRow::all).unwrap_or_default(),
        watched: &summary.watched,
        config: &summary.check.config,
    }
    .page();
    if summary.watched.other.is_none() {
        page.settings("the bag", &summary.changed_settings());
    }
    timing(&mut page, summary);
    page.element("p class=note", &format!("{summary} {}", summary.check));
    page.finish()
}

fn timing(page: &mut Page, summary: &Summary) {
    let other = summary.watched.other.as_ref().map(|other| ("The other's", &other.timing));
    let runs = [("This run's", &summary.timing)].into_iter().chain(other);
    let runs: Vec<_> = runs.filter(|run| run.1.figures(0).is_some()).collect();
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
