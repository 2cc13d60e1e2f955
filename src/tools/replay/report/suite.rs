//! The results of a folder of bags, for people and for a CI server.

use std::fmt::Write;

use super::page::Page;
use crate::tools::plot::escape;
use crate::tools::replay::suite::{CaseResult, Status};
use crate::tools::replay::summary::counted;

fn count(results: &[CaseResult], status: Status) -> usize {
    results.iter().filter(|result| result.status == status).count()
}

/// The results in a sentence, with the `word` for a case that has passed.
pub(crate) fn tally(results: &[CaseResult], word: &str) -> String {
    let [passed, failed, errors] =
        [Status::Passed, Status::Failed, Status::Error].map(|status| count(results, status));
    format!(
        "{}: {passed} {word}, {failed} failed, {}.",
        counted(results.len() as u64, "bag"),
        counted(errors as u64, "error")
    )
}

/// A table with what did not pass first, and links to the pages beside it.
pub(crate) fn index(title: &str, results: &[CaseResult]) -> String {
    let mut page = Page::new(&format!("Bags in {title}"));
    page.verdict(count(results, Status::Passed) == results.len(), &tally(results, "passed"));
    page.markup("<table>");
    page.row("th", ["Bag", "Result", "Detail"]);
    let mut sorted: Vec<_> = results.iter().collect();
    sorted.sort_by_key(|result| result.status == Status::Passed);
    for CaseResult { name, status, detail, warnings, page: file, .. } in sorted {
        page.markup("<tr><td class=name>");
        match file {
            Some(file) => page.link(file, name),
            None => page.element("span", name),
        }
        page.markup("</td>");
        page.element(
            if *status == Status::Passed { "td class=passed" } else { "td class=failed" },
            status.name(),
        );
        page.markup("<td>");
        page.element("div", detail);
        warnings.iter().for_each(|warning| page.element("p class=warning", warning));
        page.markup("</td></tr>\n");
    }
    page.markup("</table>\n");
    page.finish()
}

/// JUnit XML, with a test case for each bag.
pub(crate) fn junit(title: &str, results: &[CaseResult]) -> String {
    let (title, tests) = (escape(title), results.len());
    let [failures, errors] = [Status::Failed, Status::Error].map(|status| count(results, status));
    let time: f64 = results.iter().map(|result| result.seconds).sum();
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n<testsuite name=\"{title}\" \
         tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{time:.3}\">\n"
    );
    for CaseResult { name, status, detail, warnings, seconds, .. } in results {
        let (name, detail, warnings) = (escape(name), escape(detail), escape(&warnings.join("\n")));
        let outcome = match status {
            Status::Passed => format!("<system-out>{detail}</system-out>"),
            Status::Failed => format!("<failure message=\"{detail}\">{detail}</failure>"),
            Status::Error => format!("<error message=\"{detail}\">{detail}</error>"),
        };
        let _ = writeln!(
            xml,
            "<testcase classname=\"{title}\" name=\"{name}\" time=\"{seconds:.3}\">{outcome}\
             <system-err>{warnings}</system-err></testcase>"
        );
    }
    xml + "</testsuite>\n</testsuites>\n"
}
