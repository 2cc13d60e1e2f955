//! The results of a folder, for people and for a CI server.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde::Serialize;

use super::verdict::{Balance, Judgement, Verdict};
use crate::tools::measures::Measure;
use crate::tools::plot::escape;
use crate::tools::replay::counted;
use crate::tools::replay::report::{Page, Tone};

/// How a case ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CaseStatus {
    /// It is the same, or better.
    Passed,
    /// Something is worse, or there was nothing to compare.
    Failed,
    /// The case or its baseline could not be read or written.
    Error,
}

#[derive(Debug, Serialize)]
pub(crate) struct CaseResult {
    pub name: String,
    pub status: CaseStatus,
    /// None after an error.
    pub verdict: Option<Verdict>,
    pub detail: String,
    #[serde(rename = "measures")]
    pub(super) judgement: Option<Judgement>,
    /// By key: the value now, and the baseline's.
    pub(super) changed_settings: BTreeMap<String, [String; 2]>,
    /// s into the drive at which its trajectories first differ from the baseline's.
    pub(super) parts_at_s: Option<f64>,
    pub warnings: Vec<String>,
    /// Wall time.
    pub seconds: f64,
    /// The file name of its page, if it has one.
    pub(super) page: Option<String>,
}

impl CaseResult {
    pub fn error(name: &str, detail: String) -> Self {
        Self {
            name: name.into(),
            status: CaseStatus::Error,
            verdict: None,
            detail,
            judgement: None,
            changed_settings: BTreeMap::new(),
            parts_at_s: None,
            warnings: Vec::new(),
            seconds: 0.0,
            page: None,
        }
    }

    pub(super) fn judged(name: &str, verdict: Verdict, detail: String) -> Self {
        let status =
            if verdict >= Verdict::Better { CaseStatus::Passed } else { CaseStatus::Failed };
        Self { status, verdict: Some(verdict), ..Self::error(name, detail) }
    }

    pub fn word(&self) -> &'static str {
        self.verdict.map_or("error", Verdict::name)
    }

    /// The address of its page, at the moment at which the drives part.
    fn link(&self) -> Option<String> {
        let moment = self.parts_at_s.map(|seconds| format!("#t={seconds:.2}")).unwrap_or_default();
        self.page.as_ref().map(|page| format!("{page}{moment}"))
    }
}

/// In the order of the cases' names.
pub(crate) struct Results(pub Vec<CaseResult>);

impl Results {
    pub fn count(&self, status: CaseStatus) -> usize {
        self.0.iter().filter(|result| result.status == status).count()
    }

    pub fn worst_first(&self) -> Vec<&CaseResult> {
        let mut sorted: Vec<_> = self.0.iter().collect();
        sorted.sort_by_key(|result| {
            (result.verdict, Reverse(result.judgement.as_ref().map(Judgement::losses)))
        });
        sorted
    }

    /// The verdict on the folder as a whole, with its words. A margin that makes one drive safer
    /// may only slow another.
    pub fn verdict(&self) -> (Verdict, &'static str) {
        let balance = Balance::of(self.0.iter().filter_map(|result| result.judgement.as_ref()));
        let is_unexplained = |result: &&CaseResult| {
            result.verdict != result.judgement.as_ref().map(Judgement::verdict)
        };
        let others = self.0.iter().filter(is_unexplained).filter_map(|result| result.verdict);
        match others.min().filter(|other| *other < balance.verdict()) {
            Some(other) => (other, other.name()),
            None => (balance.verdict(), balance.words()),
        }
    }

    /// The results in a sentence, with the `word` for a case that has passed.
    pub fn tally(&self, word: &str) -> String {
        let [passed, failed, errors] = [CaseStatus::Passed, CaseStatus::Failed, CaseStatus::Error]
            .map(|status| self.count(status));
        let (cases, errors) =
            (counted(self.0.len() as u64, "bag"), counted(errors as u64, "error"));
        format!("{cases}: {passed} {word}, {failed} failed, {errors}.")
    }

    /// The verdict on the folder in a sentence, unless some case could not be judged.
    pub fn conclusion(&self) -> Option<String> {
        (self.count(CaseStatus::Error) == 0).then(|| format!("Driving is {}.", self.verdict().1))
    }

    /// Each setting that has changed in any case, in a sentence.
    pub fn changed_settings(&self) -> BTreeSet<String> {
        self.0.iter().flat_map(settings_in_words).collect()
    }

    /// A table with links to the pages beside it.
    pub fn index(&self, title: &str) -> String {
        let mut page = Page::new(&format!("Drives in {title}"));
        let tone =
            if self.count(CaseStatus::Error) > 0 { Tone::Bad } else { self.verdict().0.tone() };
        let conclusion = self.conclusion().unwrap_or_default();
        page.toned("p", tone, format!("{conclusion} {}", self.tally("passed")).trim_start());
        self.changed_settings().iter().for_each(|change| page.element("p class=note", change));
        page.markup("<table class=results>");
        let measures = Measure::ALL.map(|measure| measure.name());
        page.row(
            "th",
            ["drive", "result", "parts at"].map(String::from).into_iter().chain(measures),
        );
        for result in self.worst_first() {
            index_rows(&mut page, result);
        }
        page.markup("</table>\n");
        page.finish()
    }

    /// JUnit XML, with a test case for each drive.
    pub fn junit(&self, title: &str) -> String {
        let (title, tests) = (escape(title), self.0.len());
        let [failures, errors] =
            [CaseStatus::Failed, CaseStatus::Error].map(|status| self.count(status));
        let time: f64 = self.0.iter().map(|result| result.seconds).sum();
        let mut xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n<testsuite name=\"{title}\" \
             tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{time:.3}\">\n"
        );
        for result in self.worst_first() {
            let CaseResult { name, status, detail, warnings, seconds, parts_at_s, .. } = result;
            let parting = parts_at_s.map(|seconds| format!("The drives part at {seconds:.2} s."));
            let lines = [detail.clone()].into_iter().chain(settings_in_words(result));
            let text =
                escape(&Vec::from_iter(lines.chain(parting).chain(result.link())).join("\n"));
            let heading = format!("type=\"{}\" message=\"{}\"", result.word(), escape(detail));
            let outcome = match status {
                CaseStatus::Passed => format!("<system-out>{text}</system-out>"),
                CaseStatus::Failed => format!("<failure {heading}>{text}</failure>"),
                CaseStatus::Error => format!("<error {heading}>{text}</error>"),
            };
            let (name, warnings) = (escape(name), escape(&warnings.join("\n")));
            let _ = writeln!(
                xml,
                "<testcase classname=\"{title}\" name=\"{name}\" time=\"{seconds:.3}\">{outcome}\
                 <system-err>{warnings}</system-err></testcase>"
            );
        }
        xml + "</testsuite>\n</testsuites>\n"
    }
}

fn settings_in_words(result: &CaseResult) -> impl Iterator<Item = String> {
    let changes = result.changed_settings.iter();
    changes.map(|(key, [now, before])| format!("{key} is {now}, and was {before}."))
}

fn index_rows(page: &mut Page, result: &CaseResult) {
    page.markup("<tr><td class=name>");
    match &result.page {
        Some(file) => page.link(file, &result.name),
        None => page.element("span", &result.name),
    }
    page.markup("</td>");
    page.toned("td", result.verdict.map_or(Tone::Bad, Verdict::tone), result.word());
    page.markup("<td class=name>");
    if let Some((link, seconds)) = result.link().zip(result.parts_at_s) {
        page.link(&link, &format!("{seconds:.1} s"));
    }
    page.markup("</td>");
    match result.judgement.as_ref().filter(|judged| Some(judged.verdict()) == result.verdict) {
        Some(judgement) => judgement.rows().iter().for_each(|row| page.measure(row)),
        None => page.element("td colspan=9", &result.detail),
    }
    page.markup("</tr>\n");
    for warning in &result.warnings {
        page.markup("<tr class=remark><td></td>");
        page.element("td colspan=11 class=note", warning);
        page.markup("</tr>\n");
    }
}
