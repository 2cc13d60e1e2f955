//! `ipf compare` and `ipf renew`: a folder of bags and scenarios, and their baselines.

use std::fs;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use rayon::prelude::*;
use serde_json::json;

use super::console::Console;
use super::{
    BagArgs, Exit, ExitStatus, Fallible, ToleranceArgs, print, progress_bar, use_threads, warn,
};
use crate::node::config::{Config, Parameters};
use crate::tools::files::{self, Error, InFile, Scenario};
use crate::tools::regression::{
    self, Case, CaseResult, CaseStatus, Loader, OnProgress, Results, Verdict,
};
use crate::tools::replay::{Names, Replay};

pub(super) const EXAMPLES: &str = "\
The baseline of the bag or scenario NAME is NAME.expected, beside it. thresholds.yaml, or
NAME.thresholds.yaml, says by how much a measure may change.

Examples:
  ipf renew drives
  ipf compare drives --report pages --junit results.xml
  ipf compare drives --exact

Exit 0: the same.  Exit 1: worse.  Exit 2: bad input.  Exit 3: better, or safer at a price.";

/// The steps of the progress bar for each case.
const STEPS: u64 = 1000;

#[derive(clap::Args)]
pub(super) struct FolderArgs {
    /// A folder of bags and scenarios, and of folders of them
    folder: PathBuf,
    /// How many to drive at once; by default, one for each core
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
    cases: FolderArgs,
    /// Write index.html and a page for each drive to this folder
    #[arg(long, value_name = "FOLDER")]
    report: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE.xml")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

pub(super) fn compare(args: &CompareArgs) -> Exit {
    let console = Console::beside(&[&args.junit], args.cases.json)?;
    let cases = regression::find(&args.cases.folder)?;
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
    let results = args.cases.run(&cases, |case, loader, progress| {
        case.compare(loader, args.tolerances.given(), args.report.as_deref(), progress)
    })?;
    let title = args.cases.folder.to_string_lossy();
    if let Some(folder) = &args.report {
        files::write(&folder.join("index.html"), &results.index(&title))?;
    }
    if let Some(file) = &args.junit {
        files::write(file, &results.junit(&title))?;
    }
    let (verdict, _) = results.verdict();
    if args.cases.json {
        print(json!({ "verdict": verdict, "bags": results.0 }))?;
    } else {
        list(&results, console, "same")?;
        let changes = results.changed_settings().into_iter();
        changes.chain(results.conclusion()).try_for_each(|line| console.say(line))?;
        console.say(results.tally("passed"))?;
    }
    conclude(&results, verdict)
}

pub(super) fn renew(args: &FolderArgs) -> Exit {
    let cases = regression::find(&args.folder)?;
    let results = args.run(&cases, |case, loader, progress| case.renew(loader, progress))?;
    let console = Console::beside(&[], args.json)?;
    if args.json {
        print(json!({ "bags": results.0 }))?;
    } else {
        list(&results, console, "renewed")?;
        console.say(results.tally("renewed"))?;
    }
    conclude(&results, results.verdict().0)
}

/// Reads cases as the command line says.
struct CommandLine<'a> {
    reading: &'a BagArgs,
    names: Names,
    parameters: Parameters,
}

impl Loader for CommandLine<'_> {
    fn replay<'a>(&'a self, bag: &'a Path) -> Replay<'a> {
        self.reading.replay(bag, &self.names, &self.parameters)
    }

    fn scenario(&self, file: &Path) -> Result<Scenario, Error> {
        let mut defaults = Config::default();
        defaults.outputs.markers = false;
        self.reading.settings.load(file, defaults, &self.parameters)
    }
}

impl FolderArgs {
    /// Does `work` for each case, on all cores.
    fn run(
        &self,
        cases: &[Case],
        work: impl Fn(&Case, &CommandLine, OnProgress) -> Result<CaseResult, Error> + Sync,
    ) -> Fallible<Results> {
        let (reading, parameters) = (&self.reading, self.reading.settings.parameters()?);
        let loader = CommandLine { reading, names: reading.names(), parameters };
        use_threads(self.jobs.map(NonZero::get))?;
        let bar = progress_bar(STEPS * cases.len() as u64);
        let results = cases.par_iter().with_max_len(1).map(|case| {
            let (began, shown) = (Instant::now(), AtomicU64::new(0));
            let progress = |share: f64| {
                let steps = (share * STEPS as f64) as u64;
                if let Some(new @ 1..) =
                    steps.checked_sub(shown.fetch_max(steps, Ordering::Relaxed))
                {
                    bar.inc(new);
                }
            };
            let mut result = work(case, &loader, &progress)
                .unwrap_or_else(|error| CaseResult::error(&case.name, error.to_string()));
            progress(1.0);
            result.seconds = began.elapsed().as_secs_f64();
            result
        });
        let results = Results(results.collect());
        bar.finish_and_clear();
        for CaseResult { name, warnings, .. } in &results.0 {
            warnings.iter().for_each(|text| warn(format!("{}: {text}", files::excerpt(name))));
        }
        Ok(results)
    }
}

/// Prints a line for each case, with the `word` for one that is the same.
fn list(results: &Results, console: Console, word: &str) -> std::io::Result<()> {
    results.worst_first().into_iter().try_for_each(|result| {
        let name = files::excerpt(&result.name);
        console.say(match result.verdict {
            Some(Verdict::Same) => format!("{word:10}{name}"),
            _ => format!("{:10}{name}: {}", result.word(), result.detail),
        })
    })
}

fn conclude(results: &Results, verdict: Verdict) -> Exit {
    match (results.0.iter().find(|result| result.status == CaseStatus::Error), verdict) {
        (Some(first), _) => Err(first.detail.clone().into()),
        (None, Verdict::Same) => Ok(ExitStatus::Done),
        (None, Verdict::Better | Verdict::Mixed) => Ok(ExitStatus::Changed),
        (None, Verdict::Worse | Verdict::Different) => Ok(ExitStatus::Failed),
    }
}
