//! `FollowPath`: when a goal is taken, and when it has succeeded or failed.

use super::{ActionFailure, Cause, resolve};
use crate::model::geometry::Pose;
use crate::model::refusal::Reason;
use crate::node::{Node, messages as msg};
use crate::supervisor::{Activity, Trouble};

/// m that count as progress, as in Nav2's own checker.
const PROGRESS: f64 = 0.5;

/// ns after the operator's cancel in which goals are refused. The behaviour tree may have sent one
/// before it heard, and that would set the car off again.
const AFTER_CANCEL: i64 = 1_000_000_000;

/// ns for which a tree may wait before it tries again. A cancel in that time ends its next goal.
const RETRY_WAIT: i64 = 20_000_000_000;

/// The `controller_id` with which a tree promises to send a new path each second. Ours do.
const REPLANNING: &str = "replanning";

/// Any other navigator replans at a rate once it has sent so many goals, each within so many ns of the last.
const REGULAR: (u32, i64) = (3, 2_000_000_000);

/// ns after which a navigator that replans has failed or died, so that nobody could cancel its goal.
const SILENCE: i64 = 3_000_000_000;

/// How a goal stands.
#[derive(Debug, PartialEq)]
pub(crate) enum GoalProgress {
    /// With the m to the goal, and the speed without its sign.
    UnderWay {
        distance: f64,
        speed: f64,
    },
    Arrived,
    Failed(ActionFailure),
}

/// One navigation, through all the goals that replace each other in it.
#[derive(Debug, Default)]
pub(crate) struct FollowPath {
    /// When the car last made progress and where that was, while there is a goal.
    mark: Option<(i64, Option<Pose>)>,
    /// The newest goal's path, until the node is given it.
    path: Option<msg::Path>,
    /// When the newest goal came, and how many have come in a row at a rate.
    newest: (i64, u32),
    /// True if the navigator is known to replan at a rate.
    replans: bool,
    cancelled_at: Option<i64>,
    /// When the last navigation was given up.
    given_up_at: Option<i64>,
    distance: f64,
}

impl FollowPath {
    /// Takes a goal in place of the last.
    pub fn begin(
        &mut self,
        node: &Node,
        path: msg::Path,
        controller_id: &str,
    ) -> Result<(), ActionFailure> {
        let poses = resolve(node, &path)?;
        if node.now() == 0 {
            return Err(ActionFailure::new(Cause::Timeout, "waiting for /clock"));
        }
        if self.cancelled_at.is_some_and(|at| (0..AFTER_CANCEL).contains(&(node.now() - at))) {
            return Err(cancelled());
        }
        if let (Some(given_up), Some(cancel)) = (self.given_up_at.take(), node.cancelled_at)
            && (1..RETRY_WAIT).contains(&(cancel - given_up))
            && node.now() - cancel < RETRY_WAIT
        {
            return Err(cancelled());
        }
        let is_regular = self.mark.is_some() && node.now() - self.newest.0 < REGULAR.1;
        self.newest = (node.now(), if is_regular { self.newest.1.saturating_add(1) } else { 1 });
        self.replans = controller_id == REPLANNING || self.newest.1 >= REGULAR.0;
        (self.distance, self.path) = (crate::model::geometry::length(&poses), Some(path));
        Ok(())
    }

    /// The path that the node is to be given now. A new route tells a car that was taken over to
    /// go on, which a routine replacement must not do, so that waits until the car is handed back.
    pub fn due(&mut self, node: &Node) -> Option<msg::Path> {
        let is_taken =
            || matches!(node.status().activity, Activity::Disengaged | Activity::TakenOver);
        let path = self.path.take_if(|_| self.mark.is_none() || !is_taken())?;
        self.mark.get_or_insert((node.now(), None));
        Some(path)
    }

    /// Ends the navigation.
    pub fn end(&mut self, node: &Node, has_arrived: bool) {
        self.given_up_at = (!has_arrived).then(|| node.now());
        (self.mark, self.path) = (None, None);
    }

    /// How the goal stands, once the node has been given what is due.
    pub fn progress(&mut self, node: &Node) -> GoalProgress {
        let (status, car, now) = (node.status(), node.odometry(), node.now());
        match status.activity {
            Activity::Arrived => return GoalProgress::Arrived,
            // A route is forgotten by a cancel, by a jump of the clock, or by a car that is taken
            // away from its goal.
            _ if node.route().is_empty() => {
                self.cancelled_at = Some(now);
                return GoalProgress::Failed(cancelled());
            }
            _ => {}
        }
        if self.replans && now - self.newest.0 > SILENCE {
            let detail = "the navigator has stopped sending paths";
            return GoalProgress::Failed(ActionFailure::new(Cause::Unknown, detail));
        }
        let is_held = matches!(
            status.activity,
            Activity::Paused | Activity::Disengaged | Activity::TakenOver
        );
        let (since, place) = self.mark.get_or_insert((now, None));
        let has_moved = |car: Pose| place.is_none_or(|place| place.distance(&car) >= PROGRESS);
        if is_held || car.is_some_and(|car| has_moved(car.pose)) {
            (*since, *place) = (now, car.map(|car| car.pose));
        }
        let (waited, speed) = ((now - *since) as f64 / 1e9, car.map_or(0.0, |car| car.speed.abs()));
        let cause = match &status.trouble {
            Some(Trouble::Refused(refusal)) => match refusal.reason {
                Reason::InvalidRequest | Reason::ReverseNotAllowed | Reason::TurnOnTheSpot => {
                    Cause::Invalid
                }
                _ => Cause::NoWay,
            },
            Some(Trouble::StaleOdometry) => Cause::Transform,
            Some(Trouble::Missing(_) | Trouble::StaleObstacles(_) | Trouble::Unusable(_)) => {
                Cause::Timeout
            }
            Some(Trouble::Crashed(_)) => Cause::Unknown,
            _ => Cause::NoProgress,
        };
        // No waiting makes such a path fit to drive.
        let is_hopeless =
            cause == Cause::Invalid && speed < node.config().supervisor.standstill_speed;
        if is_hopeless || waited > node.config().inputs.progress_timeout {
            let detail = status.trouble.map_or_else(
                || format!("the car has not moved {PROGRESS} m in {waited:.0} s"),
                |trouble| trouble.to_string(),
            );
            return GoalProgress::Failed(ActionFailure::new(cause, detail));
        }
        if status.distance_left.is_finite() {
            self.distance = status.distance_left;
        }
        GoalProgress::UnderWay { distance: self.distance, speed }
    }
}

/// Nav2's trees try no recovery after this code.
fn cancelled() -> ActionFailure {
    ActionFailure::new(Cause::Invalid, "the route was cancelled at the planner")
}
