//! A replay as one HTML page, with no script and nothing to fetch.

use std::fmt::Write;

use super::Summary;
use super::compare::Difference;
use super::timing::{STAGES, Timing};
use crate::model::vehicle::Vehicle;
use crate::tools::plot::{BLUE, Chart, Figure, ORANGE, RED, Scene, Style, escape, instants};

/// Even if text escaped its element, the browser would run and load nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// The page for a replay of the bag called `title`.
pub(crate) fn report(title: &str, summary: &Summary, vehicle: &Vehicle) -> String {
    let mut page = Page(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<style>\n{}</style>\n",
        include_str!("report.css")
    ));
    page.element("title", &format!("Replay of {title}"));
    page.element("h1", &format!("Replay of {title}"));
    if let Some(verdict) = summary.verdict() {
        page.element(
            if summary.differs() { "p class=different" } else { "p class=same" },
            &verdict,
        );
    }
    summary.warnings.iter().for_each(|warning| page.element("p class=warning", warning));
    page.element("p", &summary.to_string());

    if let Some(comparison) = summary.comparison.as_ref().filter(|_| summary.differs()) {
        let (shown, count) = (comparison.differences.len(), comparison.count);
        page.element("h2", &format!("Differences ({shown} of {count})"));
        for difference in &comparison.differences {
            let when = format!("At {:.3} s", summary.seconds_in(difference.time));
            page.element("p", &format!("{when}, {difference}."));
            if difference.motions.iter().any(Option::is_some) {
                page.0 += &overlay(&when, difference, vehicle).svg();
            }
        }
    }
    if summary.plans > 0 {
        timing(&mut page, summary);
    }
    page.0 + "</html>\n"
}

/// HTML to which text can be added only by escaping it.
struct Page(String);

impl Page {
    fn element(&mut self, opening: &'static str, text: &str) {
        let tag = opening.split(' ').next().unwrap_or(opening);
        let _ = writeln!(self.0, "<{opening}>{}</{tag}>", escape(text));
    }

    fn row(&mut self, tag: &'static str, cells: impl IntoIterator<Item = String>) {
        self.0 += "<tr>";
        cells.into_iter().for_each(|cell| self.element(tag, &cell));
        self.0 += "</tr>";
    }
}

/// The two trajectories in one scene, and their speed and curvature.
fn overlay(title: &str, difference: &Difference, vehicle: &Vehicle) -> Figure {
    let [replayed, recorded] = &difference.motions;
    let runs = [("recorded", recorded, ORANGE, 4.0), ("replayed", replayed, BLUE, 1.8)];
    let mut scene = Scene::around(
        vehicle,
        difference.motions.iter().flatten().flat_map(|motion| motion.poses()),
    );
    scene.world(&difference.world);
    let ends = difference.motions.iter().flatten().filter_map(|motion| motion.points.last());
    scene.predictions(&difference.world, &instants(ends.map(|end| end.0).fold(0.0, f64::max)));
    let mut charts = [Chart::new("Speed", "m/s"), Chart::new("Curvature", "1/m")];
    let origin = replayed.as_ref().or(recorded.as_ref()).map_or(0, |motion| motion.stamp);
    for (name, motion, colour, width) in runs {
        let Some(motion) = motion else { continue };
        let (style, shift) = (Style::line(colour, width), (motion.stamp - origin) as f64 / 1e9);
        scene.track(name, motion.poses(), style);
        scene.bodies(
            "",
            motion.poses().take(1).chain(motion.poses().last()),
            Style::line(colour, 1.2),
        );
        let [speed, curvature] = charts;
        charts = [
            speed.line(
                motion.points.iter().map(|(time, point)| [time + shift, point.state.speed]),
                style,
            ),
            curvature.line(
                motion.points.iter().map(|(time, point)| [time + shift, point.state.curvature]),
                style,
            ),
        ];
    }
    if let Some((_, pose)) = difference.gap {
        scene.dot(pose.position(), 10.0, Style::line(RED, 2.0));
    }
    Figure::new(title, difference.gap.map_or("", |_| "the ring marks the greatest difference"))
        .scene(&scene)
        .charts(&charts)
}

fn timing(page: &mut Page, summary: &Summary) {
    let runs =
        [("replayed", &summary.timing, BLUE), ("recorded", &summary.recorded_timing, ORANGE)];
    let runs: Vec<_> = runs.into_iter().filter(|run| !run.1.samples().is_empty()).collect();
    let chart = |&(name, timing, colour): &(&str, &Timing, &'static str)| {
        let plans = |solved| {
            let samples = timing.samples().iter().filter(move |sample| sample.solved == solved);
            samples.map(|sample| [summary.seconds_in(sample.time), sample.stages[STAGES.len() - 1]])
        };
        Chart::new(&format!("Total, as {name}"), "ms")
            .dots(plans(true), colour)
            .dots(plans(false), RED)
    };
    page.element("h2", "Timing");
    let charts: Vec<_> = runs.iter().map(chart).collect();
    page.0 += &Figure::new("Time for each plan", "refusals are red").charts(&charts).svg();

    page.0 += "<table>";
    let headings =
        runs.iter().flat_map(|run| [format!("{} mean", run.0), "p99".into(), "max".into()]);
    page.row("th", ["Stage, in ms".into()].into_iter().chain(headings));
    for (stage, name) in STAGES.into_iter().enumerate() {
        let figures = runs.iter().filter_map(|run| run.1.figures(stage)).flatten();
        page.row("td", [name.into()].into_iter().chain(figures.map(|spent| format!("{spent:.3}"))));
    }
    page.0 += "</table>\n";
}
