//! `ipf compare` and `ipf renew`: a folder of bags and their baselines.

use std::fs;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Instant;

use rayon::prelude::*;

use super::console::Console;
use super::{
    BagArgs, Exit, Fallible, ToleranceArgs, Verdict, print, progress_bar, use_threads, warn,
};
use crate::tools::files::{self, Error, InFile};
use crate::tools::replay::suite::{self, Case, CaseResult, Status};
use crate::tools::replay::{Replay, Summary, report};

pub(super) const EXAMPLES: &str = "\
The baseline of the bag NAME is NAME.expected, beside it.

Examples:
  ipf renew bags
  ipf compare bags --report pages --junit results.xml";

#[derive(clap::Args)]
pub(super) struct FolderArgs {
    /// A folder of bags, and of folders of them
    folder: PathBuf,
    /// How many bags to replay at once; by default, one for each core
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: BagArgs,
}

#[derive(clap::Args)]
pub(super) struct CompareArgs {
    #[command(flatten)]
    bags: FolderArgs,
    /// Write index.html and a page for each bag to this folder
    #[arg(long, value_name = "FOLDER")]
    report: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE.xml")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

pub(super) fn compare(args: &CompareArgs) -> Exit {
    let console = Console::beside(&[&args.junit], args.bags.json)?;
    let cases = suite::find(&args.bags.folder)?;
    if let Some(folder) = &args.report {
        fs::create_dir_all(folder).in_file(folder)?;
    }
    if let Some(file) = &args.junit {
        // Any file of a bag would be lost to results of its name.
        if file.is_file() && files::extension(file) != "xml" {
            return Err(Error::new(file, "already exists, and is not an .xml file").into());
        }
        files::check_writable(file)?;
    }
    let results = args.bags.run(&cases, |place, case, replay| {
        if !case.baseline.exists() {
            return Err(Error::new(&case.baseline, "is missing; `ipf renew` makes it"));
        }
        let against = Some((&*case.baseline, args.tolerances.get()));
        let summary = Replay { against, keeps_journal: args.report.is_some(), ..replay }.run()?;
        let write = |folder| write_page(folder, place, case, &summary);
        let page = args.report.as_deref().map(write).transpose()?;
        Ok((summary, page))
    })?;
    let title = args.bags.folder.to_string_lossy();
    if let Some(folder) = &args.report {
        files::write(&folder.join("index.html"), &report::suite::index(&title, &results))?;
    }
    if let Some(file) = &args.junit {
        files::write(file, &report::suite::junit(&title, &results))?;
    }
    args.bags.conclude(&results, console, "passed")
}

/// Gives the page's file name, which is its own and needs no escaping in a link.
fn write_page(
    folder: &Path,
    place: usize,
    case: &Case,
    summary: &Summary,
) -> Result<String, Error> {
    let plain =
        case.name.chars().take(100).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    let name = format!("{}-{}.html", place + 1, String::from_iter(plain));
    files::write(&folder.join(&name), &report::of_replay(&case.name, summary))?;
    Ok(name)
}

pub(super) fn renew(args: &FolderArgs) -> Exit {
    let cases = suite::find(&args.folder)?;
    let results = args.run(&cases, |_, case, replay| Ok((case.renew(replay)?, None)))?;
    args.conclude(&results, Console::beside(&[], args.json)?, "renewed")
}

impl FolderArgs {
    /// Does `work` for each case, its place and a replay of its bag. It gives the replay's summary,
    /// and maybe the name of a page.
    fn run(
        &self,
        cases: &[Case],
        work: impl Fn(usize, &Case, Replay) -> Result<(Summary, Option<String>), Error> + Sync,
    ) -> Fallible<Vec<CaseResult>> {
        let (names, parameters) = (self.reading.names(), self.reading.settings.parameters()?);
        use_threads(self.jobs.map(NonZero::get))?;
        let bar = progress_bar(cases.len() as u64);
        let results = cases.par_iter().enumerate().map(|(place, case)| {
            let began = Instant::now();
            let replay = self.reading.replay(&case.bag, &names, &parameters);
            let (status, detail, warnings, page) = match work(place, case, replay) {
                Ok((summary, page)) => {
                    let status = if summary.passed() { Status::Passed } else { Status::Failed };
                    (
                        status,
                        summary.verdict().unwrap_or_else(|| summary.to_string()),
                        summary.warnings,
                        page,
                    )
                }
                Err(error) => (Status::Error, error.to_string(), Vec::new(), None),
            };
            bar.inc(1);
            let (name, seconds) = (case.name.clone(), began.elapsed().as_secs_f64());
            CaseResult { name, status, detail, warnings, seconds, page }
        });
        Ok(results.collect())
    }

    /// Prints the results, with the word for a case that has `passed`.
    fn conclude(&self, results: &[CaseResult], console: Console, passed: &str) -> Exit {
        for CaseResult { name, status, detail, warnings, .. } in results {
            let name = files::excerpt(name);
            warnings.iter().for_each(|warning| warn(format!("{name}: {warning}")));
            match status {
                _ if self.json => {}
                Status::Passed => console.say(format!("{passed:8}{name}"))?,
                _ => console.say(format!("{:8}{name}: {detail}", status.name()))?,
            }
        }
        let tally = report::suite::tally(results, passed);
        if self.json {
            print(serde_json::json!({ "bags": results }))?;
        } else {
            console.say(&tally)?;
        }
        match results.iter().find(|result| result.status == Status::Error) {
            Some(first) => Err(first.detail.clone().into()),
            None => Ok(Verdict::of(results.iter().all(|result| result.status == Status::Passed))),
        }
    }
}
