//! A folder of bags and scenarios, each held against its baseline and judged better or worse.

mod baseline;
mod case;
mod results;
mod thresholds;
mod verdict;

pub(crate) use case::{Case, find};
pub(crate) use results::{CaseResult, CaseStatus, Results};
pub(crate) use verdict::Verdict;

use std::path::Path;

use crate::node::config::Config;
use crate::node::files::{Error, InFile};
use crate::tools::files::{self, Scenario};
use crate::tools::measures::Measures;
use crate::tools::replay::report::{self, DrivePage};
use crate::tools::replay::{Contents, Replay, Tolerances, Watch, Watched};
use crate::tools::sim::{Equipment, Simulation};
use thresholds::Thresholds;
use verdict::Judgement;

/// s of simulated time after which a scenario is given up.
const TIME_LIMIT: f64 = 1800.0;

/// How the cases of a folder are read.
pub(crate) trait Loader: Sync {
    fn replay<'a>(&'a self, bag: &'a Path) -> Replay<'a>;
    fn scenario(&self, file: &Path) -> Result<Scenario, Error>;
}

/// Is told what share of a case is done.
pub(crate) type OnProgress<'a> = &'a (dyn Fn(f64) + Sync);

/// A case as the simulated car drove it.
struct DrivenCase {
    measures: Measures,
    watched: Watched,
    config: Config,
    warnings: Vec<String>,
    /// Why it shows nothing, if it does not.
    untested: Option<String>,
}

impl Case {
    fn drive(
        &self,
        loader: &impl Loader,
        watch: Watch,
        progress: OnProgress,
    ) -> Result<DrivenCase, Error> {
        if self.is_scenario {
            let scenario = loader.scenario(&self.source)?;
            let mut simulation = Simulation::new(&scenario, Equipment::default(), 0)?;
            let (_, watched) = watch.simulate(&mut simulation, TIME_LIMIT, progress)?;
            let (measures, config) = (simulation.measures(), simulation.config().clone());
            return Ok(DrivenCase {
                measures,
                watched,
                config,
                warnings: scenario.warnings,
                untested: None,
            });
        }
        let replay = Replay { watch, closed_loop: true, ..loader.replay(&self.source) };
        let summary = replay.run_checked(replay.check()?, progress)?;
        Ok(DrivenCase {
            measures: summary.measures.unwrap_or_default(),
            untested: summary.untested().filter(|_| summary.plans == 0),
            watched: summary.watched,
            config: summary.check.config,
            warnings: summary.warnings,
        })
    }

    /// Judges the case by its measures, or with `tolerances` by its trajectories. So is one whose
    /// baseline is from a release that kept no measures. Its page goes into the folder `pages`.
    pub fn compare(
        &self,
        loader: &impl Loader,
        tolerances: Option<Tolerances>,
        pages: Option<&Path>,
        progress: OnProgress,
    ) -> Result<CaseResult, Error> {
        if !self.baseline.exists() {
            return Err(Error::new(&self.baseline, "is missing; `ipf renew` makes it"));
        }
        let before = self.baseline_measures()?;
        let keeps_journal = pages.is_some();
        let (mut result, page) = match (before, tolerances) {
            (Some(before), None) => self.by_measures(loader, &before, keeps_journal, progress)?,
            _ => {
                let against = Some((&*self.baseline, tolerances.unwrap_or(Tolerances::DEFAULT)));
                let watch = Watch { against, keeps_journal, out: None };
                self.by_trajectories(loader, watch, progress)?
            }
        };
        if before.is_none() && tolerances.is_none() {
            let note =
                "its baseline has no measures, so any difference fails; `ipf renew` adds them";
            result.warnings.push(note.into());
        }
        if let Some((folder, page)) = pages.zip(page) {
            files::write(&folder.join(result.page.insert(self.page_name())), &page)?;
        }
        Ok(result)
    }

    fn by_measures(
        &self,
        loader: &impl Loader,
        before: &Measures,
        keeps_journal: bool,
        progress: OnProgress,
    ) -> Result<(CaseResult, Option<String>), Error> {
        let (thresholds, earlier) = (Thresholds::read(&self.thresholds)?, self.baseline_drive());
        let watch =
            Watch { against: Some((&earlier, Tolerances::DEFAULT)), keeps_journal, out: None };
        let drive = self.drive(loader, watch, progress)?;
        let judgement = Judgement::new(drive.measures, *before, &thresholds);
        let (verdict, detail) = match &drive.untested {
            Some(cause) => (Verdict::Worse, cause.clone()),
            None => (judgement.verdict(), judgement.to_string()),
        };
        let result = self.result(verdict, detail, &drive);
        let page = keeps_journal.then(|| self.page(&result, &drive, judgement.rows()));
        Ok((CaseResult { judgement: Some(judgement), ..result }, page))
    }

    fn by_trajectories(
        &self,
        loader: &impl Loader,
        watch: Watch,
        progress: OnProgress,
    ) -> Result<(CaseResult, Option<String>), Error> {
        let verdict = |is_same| if is_same { Verdict::Same } else { Verdict::Different };
        if self.is_scenario {
            let drive = self.drive(loader, watch, progress)?;
            let other =
                drive.watched.other.as_ref().ok_or("has no drive").in_file(&self.baseline)?;
            let detail = other.comparison.describe(&drive.watched);
            let result = self.result(verdict(other.comparison.count == 0), detail, &drive);
            let page = watch.keeps_journal.then(|| self.page(&result, &drive, Vec::new()));
            return Ok((result, page));
        }
        let replay = Replay { watch, ..loader.replay(&self.source) };
        let summary = replay.run_checked(replay.check()?, progress)?;
        let page = watch.keeps_journal.then(|| report::of_replay(&self.name, &summary));
        let detail = summary.verdict().unwrap_or_default();
        let result = CaseResult {
            changed_settings: summary.changed_settings().into_iter().collect(),
            parts_at_s: summary.watched.parts_at(),
            warnings: summary.warnings.clone(),
            ..CaseResult::judged(&self.name, verdict(summary.passed()), detail)
        };
        Ok((result, page))
    }

    fn result(&self, verdict: Verdict, detail: String, drive: &DrivenCase) -> CaseResult {
        CaseResult {
            changed_settings: drive.watched.changed_settings(&drive.config).into_iter().collect(),
            parts_at_s: drive.watched.parts_at(),
            warnings: drive.warnings.clone(),
            ..CaseResult::judged(&self.name, verdict, detail)
        }
    }

    fn page(
        &self,
        result: &CaseResult,
        drive: &DrivenCase,
        measures: Vec<report::MeasureRow>,
    ) -> String {
        let verdict = result.verdict.unwrap_or(Verdict::Different);
        DrivePage {
            title: format!("Drive of {}", self.name),
            headline: Some((verdict.tone(), format!("{}: {}", verdict.name(), result.detail))),
            warnings: &drive.warnings,
            measures,
            watched: &drive.watched,
            config: &drive.config,
        }
        .html()
    }

    /// Replaces the baseline with what this build does, unless that tests nothing.
    pub fn renew(&self, loader: &impl Loader, progress: OnProgress) -> Result<CaseResult, Error> {
        let draft = self.draft_baseline()?;
        let out = |bag| Watch { out: Some((bag, Contents::Baseline)), ..Watch::default() };
        let driven = draft.drive();
        let (drive, replayed) = rayon::join(
            || self.drive(loader, out(&driven), progress),
            || {
                let replay =
                    || Replay { watch: out(&draft.bag), ..loader.replay(&self.source) }.run();
                (!self.is_scenario).then(replay).transpose()
            },
        );
        let (drive, _) = (drive?, replayed?);
        if let Some(cause) = &drive.untested {
            return Ok(self.result(Verdict::Different, cause.clone(), &drive));
        }
        draft.replace_baseline(&drive.measures)?;
        Ok(self.result(Verdict::Same, format!("{}.", drive.measures), &drive))
    }
}
