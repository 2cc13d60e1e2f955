//! What is said of a simulated drive.

use serde_json::json;

use crate::node::messages::PlanReport;
use crate::tools::files::Scenario;
use crate::tools::sim::{Ending, Simulation};

/// The drive's status, and why the car did not arrive.
pub(crate) fn verdict(ending: &Ending) -> (&'static str, Option<String>) {
    match ending {
        Ending::Arrived => ("arrived", None),
        Ending::Collided => ("collided", Some("The car touched an obstacle.".into())),
        Ending::Stuck(cause) => ("stuck", Some(format!("The car could not go on ({cause})."))),
        Ending::OutOfTime => ("out_of_time", Some("The time limit was reached.".into())),
    }
}

/// What `--json` prints.
pub(crate) fn drive_report(
    scenario: &Scenario,
    simulation: &Simulation,
    ending: &Ending,
) -> serde_json::Value {
    let (log, (status, failure)) = (&simulation.log, verdict(ending));
    let count = |status| simulation.reports.iter().filter(|r| r.status == status).count();
    let error = log.max_error();
    let end = log.moments().last().map_or(scenario.request.start, |moment| moment.state);
    json!({
        "status": status,
        "detail": failure,
        "reached_goal": *ending == Ending::Arrived,
        "collided": *ending == Ending::Collided,
        "max_lateral_error_m": error.across,
        "max_heading_error_deg": error.heading.to_degrees(),
        "max_longitudinal_error_m": error.along,
        "min_clearance_m": log.min_clearance(),
        "goal_distance_m": end.pose.distance(&scenario.request.goal),
        "duration_s": log.duration(),
        "plans": count(PlanReport::OK),
        "refusals": count(PlanReport::REFUSED),
        "measures": simulation.measures(),
    })
}
