//! HTML that needs no other file, and to which text can be added only by escaping it.

use std::fmt::Write;

use super::Journal;
use crate::node::config::Config;
use crate::tools::measures::{Measure, Measures};
use crate::tools::plot::escape;
use crate::tools::replay::compare::Difference;

/// The browser loads nothing and sends nothing, whatever the page holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

const SCRIPT: &str = concat!(
    include_str!("drive.js"),
    include_str!("map.js"),
    include_str!("charts.js"),
    include_str!("controls.js")
);

/// How good a piece of news is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Good,
    Plain,
    Mixed,
    Bad,
}

impl Tone {
    pub fn of(is_good: bool) -> Self {
        if is_good { Self::Good } else { Self::Bad }
    }

    fn class(self) -> &'static str {
        match self {
            Self::Good => "passed",
            Self::Plain => "plain",
            Self::Mixed => "mixed",
            Self::Bad => "failed",
        }
    }
}

/// One measure of a drive, in words.
pub(crate) struct MeasureRow {
    pub name: String,
    pub now: String,
    /// The baseline's value, and what the change is.
    pub before: Option<(String, Tone)>,
}

impl MeasureRow {
    pub fn all(measures: &Measures) -> Vec<Self> {
        let row = |one: Measure| Self { name: one.name(), now: one.show(measures), before: None };
        Measure::ALL.map(row).into()
    }
}

pub(crate) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let mut page = Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<style>\n{}</style>\n",
            include_str!("page.css")
        ));
        page.element("title", title);
        page.element("h1", title);
        page
    }

    pub fn markup(&mut self, markup: &'static str) {
        self.0 += markup;
    }

    pub fn element(&mut self, opening: &'static str, text: &str) {
        let tag = opening.split(' ').next().unwrap_or(opening);
        let _ = writeln!(self.0, "<{opening}>{}</{tag}>", escape(text));
    }

    pub fn toned(&mut self, tag: &'static str, tone: Tone, text: &str) {
        let _ = writeln!(self.0, "<{tag} class={}>{}</{tag}>", tone.class(), escape(text));
    }

    /// A table's cell with a measure, and below it the baseline's value if that reads otherwise.
    pub fn measure(&mut self, MeasureRow { now, before, .. }: &MeasureRow) {
        let tone = before.as_ref().map_or(Tone::Plain, |(_, tone)| *tone);
        let _ = write!(self.0, "<td class=\"measure {}\">{}", tone.class(), escape(now));
        if let Some((before, _)) = before.as_ref().filter(|(before, _)| before != now) {
            self.element("small", &format!("was {before}"));
        }
        self.markup("</td>");
    }

    pub(super) fn measures(&mut self, rows: &[MeasureRow]) {
        if !rows.is_empty() {
            self.markup("<table class=results>");
            self.row("th", rows.iter().map(|row| &row.name));
            self.markup("<tr>");
            rows.iter().for_each(|row| self.measure(row));
            self.markup("</tr></table>\n");
        }
    }

    /// A link to a `file` beside this page.
    pub fn link(&mut self, file: &str, text: &str) {
        let _ = write!(self.0, "<a href=\"./{}\">{}</a>", escape(file), escape(text));
    }

    pub fn row<T: AsRef<str>>(&mut self, tag: &'static str, cells: impl IntoIterator<Item = T>) {
        self.markup("<tr>");
        cells.into_iter().for_each(|cell| self.element(tag, cell.as_ref()));
        self.markup("</tr>");
    }

    /// A table of the settings that differ from those of `other`, if any do.
    pub fn settings(&mut self, other: &str, differences: &[(String, [String; 2])]) {
        if differences.is_empty() {
            return;
        }
        self.element("h2", &format!("Settings that differ from {other}"));
        self.markup("<table>");
        self.row("th", ["Setting", "In this run", &format!("In {other}")]);
        for (key, [ours, theirs]) in differences {
            self.row("td", [key.clone(), ours.to_string(), theirs.to_string()]);
        }
        self.markup("</table>\n");
    }

    /// The map, the time slider, the charts and the events.
    pub(super) fn drive(&mut self, journal: &Journal, config: &Config, differences: &[Difference]) {
        self.markup(include_str!("drive.html"));
        journal.omissions().iter().for_each(|omissions| self.element("p class=note", omissions));
        // In JSON a `<` can only be within a string, and without one nothing can end the element.
        let data = journal.json(config, differences).replace('<', "\\u003c");
        let _ = writeln!(self.0, "<script type=\"application/json\" id=\"data\">{data}</script>");
        let _ = writeln!(self.0, "<script>\n{SCRIPT}</script>");
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
