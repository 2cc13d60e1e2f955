//! All that the page shows of a drive, in a size that does not grow with the drive.

use serde_json::json;

use super::run::ReportedRun;
use super::scenery::{Scenery, flat};
use super::series::{Series, rounded, rounded_all};
use crate::model::geometry::Pose;
use crate::model::sweep::SweptDiscs;
use crate::model::vehicle::State;
use crate::node::config::Config;
use crate::node::{Node, Output};
use crate::tools::measures::clearance;
use crate::tools::replay::compare::Difference;

/// s between samples, unless something happens.
const PERIOD: f64 = 0.1;
/// Bytes for the driven track, and for the routes.
const TRACK_BUDGET: usize = 600_000;
const ROUTE_BUDGET: usize = 500_000;
const MAX_ROUTE_POINTS: usize = 5000;
/// m/s below which a yaw rate says nothing about the steering.
const MIN_STEERING_SPEED: f64 = 0.2;

/// Watches a node, and maybe another run of it. Times are in ns, and do not run back.
#[derive(Default)]
pub(crate) struct Journal {
    origin: Option<i64>,
    /// s from the origin: the last time heard of, and the last one sampled.
    latest: f64,
    sampled: Option<f64>,
    /// Something has happened since the last sample.
    has_news: bool,
    track: Series,
    routes: Series,
    /// What holds the car back, in words and with its place.
    restrictions: Series,
    /// The route that was last shown.
    route: Vec<Pose>,
    scenery: Scenery,
    own: ReportedRun,
    other: Option<ReportedRun>,
}

impl Journal {
    /// Takes what `node` published at `time`, which is `now` by its own clock. The car is shown
    /// where its odometry puts it, unless its `true_state` is known.
    pub fn note(
        &mut self,
        time: i64,
        now: i64,
        node: &Node,
        messages: &[(Output, Vec<u8>)],
        true_state: Option<State>,
    ) {
        self.origin.get_or_insert(time);
        let time = self.seconds(time);
        for (output, data) in messages {
            self.has_news |= self.own.hear(time, *output, data);
        }
        self.latest = time;
        if !std::mem::take(&mut self.has_news)
            && self.sampled.is_some_and(|last| time < last + PERIOD - 1e-6)
        {
            return;
        }
        self.sampled = Some(time);
        let (world, vehicle) = (node.world(now), &node.config().vehicle);
        self.scenery.note(time, &world);
        [&mut self.own]
            .into_iter()
            .chain(&mut self.other)
            .for_each(|run| run.sample(time, now, vehicle));

        let measured = node.odometry().map(|odometry| {
            let is_telling = odometry.speed.abs() > MIN_STEERING_SPEED;
            let curvature = if is_telling { odometry.yaw_rate / odometry.speed } else { f64::NAN };
            State { speed: odometry.speed, curvature, ..State::at_rest(odometry.pose) }
        });
        if let Some(State { pose, speed, curvature, .. }) = true_state.or(measured) {
            let steering = vehicle.steering_angle(curvature);
            let row = || {
                rounded_all([
                    pose.x,
                    pose.y,
                    pose.yaw,
                    speed,
                    steering,
                    clearance(vehicle, &pose, &world),
                ])
            };
            self.track.offer(time, TRACK_BUDGET, row);
        }
        let cause = node.status().restriction.map(|restriction| restriction.cause);
        let shown = || {
            json!(cause.map(|cause| json!([
                cause.to_string(),
                cause.place().map(|place| flat([place].into_iter()))
            ])))
        };
        self.restrictions.offer(time, TRACK_BUDGET, shown);
        if self.routes.is_due(time) && node.route() != self.route {
            self.route = node.route().to_vec();
            let stride = self.route.len().div_ceil(MAX_ROUTE_POINTS).max(1);
            let (way, goal) = (self.route.iter().step_by(stride), self.route.last());
            let picture = || {
                json!([
                    flat(way.chain(goal).map(Pose::position)),
                    goal.map(|goal| rounded(goal.yaw))
                ])
            };
            self.routes.offer(time, ROUTE_BUDGET, picture);
        }
    }

    /// Takes what the other run published at `time`.
    pub fn note_other(&mut self, time: i64, output: Output, data: &[u8]) {
        let time = self.seconds(time);
        self.has_news |= self.other.get_or_insert_default().hear(time, output, data);
    }

    fn seconds(&self, time: i64) -> f64 {
        self.origin.map_or(0.0, |origin| (time - origin).max(0) as f64 / 1e9)
    }

    fn runs(&self) -> impl Iterator<Item = &ReportedRun> {
        [&self.own].into_iter().chain(&self.other)
    }

    /// What had to be left out, in a sentence.
    pub(super) fn omissions(&self) -> Option<String> {
        let of_runs = self.runs().flat_map(ReportedRun::series);
        let of_world =
            self.scenery.layers().chain([&self.scenery.movers]).map(|series| ("the world", series));
        let all =
            of_runs.chain(of_world).chain([("the track", &self.track), ("routes", &self.routes)]);
        let thinned = all.filter_map(|(name, series)| {
            Some(format!("{name} only every {} s", series.thinned_to()?))
        });
        let cut = self.scenery.is_incomplete.then(|| "only some of the polygons".to_owned());
        let mut parts = Vec::new();
        for part in thinned.chain(cut) {
            parts.extend((!parts.contains(&part)).then_some(part));
        }
        (!parts.is_empty()).then(|| format!("To stay small, this page holds {}.", parts.join(", ")))
    }

    /// The JSON object that the page's script reads.
    pub(super) fn json(&self, config: &Config, differences: &[Difference]) -> String {
        let Config { vehicle, limits, paper, .. } = config;
        let sweep = SweptDiscs::new(&vehicle.bounds(), paper.discs, paper.all_zones);
        let marks = differences.iter().map(|difference| {
            let place = difference.gap.map(|(_, pose)| rounded_all([pose.x, pose.y]));
            json!([rounded(self.seconds(difference.time)), [difference.to_string(), place]])
        });
        let run = |run: &ReportedRun| {
            run.series().map(|(name, series)| format!("\"{name}\":{series}")).join(",")
        };
        let runs: Vec<_> = self.runs().map(|one| format!("{{{}}}", run(one))).collect();
        let layers: Vec<_> = self.scenery.layers().map(Series::to_string).collect();
        let discs = sweep.discrete(Pose::default().frame()).map(|disc| disc.centre.x);
        let fields = [
            ("duration", rounded(self.latest).to_string()),
            ("vehicle", json!(vehicle).to_string()),
            ("outline", json!(flat(vehicle.body().corners().into_iter())).to_string()),
            ("restrictions", self.restrictions.to_string()),
            ("limits", json!(limits).to_string()),
            ("discs", json!({"centres": rounded_all(discs), "radius": sweep.radius}).to_string()),
            ("track", self.track.to_string()),
            ("routes", self.routes.to_string()),
            ("layers", format!("[{}]", layers.join(","))),
            ("movers", self.scenery.movers.to_string()),
            ("runs", format!("[{}]", runs.join(","))),
            ("differences", json!(marks.collect::<Vec<_>>()).to_string()),
        ];
        format!("{{{}}}", fields.map(|(name, value)| format!("\"{name}\":{value}")).join(",\n"))
    }
}
