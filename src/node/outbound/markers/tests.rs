//! What is drawn of a straight drive.

use super::*;
use crate::model::request::Request;
use crate::model::world::Obstacle;
use crate::planning::budget::Cancel;
use crate::planning::plan;

/// The markers of a drive along the x axis, planned in the open and drawn in `layer`.
fn drawn(preset: Preset, layer: Layer) -> Vec<Marker> {
    let mut config = Config::default();
    config.optimizer.preset = preset;
    let goal = Pose::new(20.0, 0.0, 0.0);
    let request = Request::new(*config.vehicle, config.limits, State::default(), goal);
    let settings = config.plan_settings().without_deadlines();
    let outcome = plan(&request, &World::default(), &settings, &Cancel::default());
    let scene = MarkerScene {
        now: 0,
        trajectory: Some(Trajectory::clone(&outcome.result.unwrap())),
        plan: LastPlan {
            trace: Arc::new(Trace { flattened: vec![Vec2::x()], ..outcome.trace }),
            ..LastPlan::default()
        },
        world: World::new([layer]),
        tracks: Vec::new(),
        hiding_places: HidingPlaces::default(),
        car: None,
        has_base_frame: false,
        goal: Some(goal),
        status: crate::supervisor::Supervisor::new(config.setup()).status(),
        config: Arc::new(config),
    };
    scene.markers().markers
}

fn post(y: f64) -> Layer {
    Layer::obstacles(vec![Obstacle::still(vec![[8.0, y], [12.0, y], [10.0, 3.0]])]).unwrap()
}

fn named<'a>(markers: &'a [Marker], name: &str) -> Vec<&'a Marker> {
    markers.iter().filter(|marker| marker.ns == name).collect()
}

#[test]
fn a_disc_that_overlaps_is_told_from_a_body_that_does() {
    // The body is 0.93 m wide on each side, and its discs 1.05 m.
    for (y, expected) in [(1.5, [0, 0]), (1.0, [1, 0]), (0.9, [1, 1])] {
        let markers = drawn(Preset::Paper, post(y));
        let counts = ["overlapping_discs", "colliding_footprints"];
        assert_eq!(counts.map(|name| named(&markers, name).len()), expected, "{y}");
    }
}

#[test]
fn the_first_discs_are_the_papers_five_on_the_body_at_the_start() {
    let markers = drawn(Preset::Paper, post(2.0));
    let marker = named(&markers, "discrete_discs")[0];
    let at = marker.pose.position;
    for (k, ring) in marker.points.chunks(32).take(5).enumerate() {
        let centre = -1.015 + 0.98 * (k as f64 + 0.5);
        let radius = |p: &msg::Point| (at.x + p.x - centre).hypot(at.y + p.y);
        assert!(ring.iter().all(|p| (radius(p) - 0.49_f64.hypot(0.93)).abs() < 1e-9));
    }
}

#[test]
fn only_the_paper_preset_claims_flattening() {
    for (preset, expected) in [(Preset::Paper, [1, 0]), (Preset::Default, [0, 1])] {
        let markers = drawn(preset, post(2.0));
        let counts = ["flattening_points", "raised_weights"];
        assert_eq!(counts.map(|name| named(&markers, name).len()), expected);
    }
}

#[test]
fn a_speed_zone_has_its_outline_and_its_limit() {
    let zone = SpeedZone::new(vec![[4.0, -2.0], [8.0, -2.0], [8.0, 2.0], [4.0, 2.0]], 1.5);
    let markers = drawn(Preset::Default, Layer::speed_zones(vec![zone]).unwrap());
    let [border, label] = named(&markers, "speed_zones")[..] else { panic!("{markers:?}") };
    assert_eq!((border.points.len(), border.id), (8, 0));
    assert_eq!((&*label.text, label.pose.position.x, label.id), ("1.50 m/s", 6.0, 1));
}

#[test]
fn the_trajectory_is_orange_at_rest_and_green_at_top_speed_and_nothing_outlives_the_node() {
    let markers = drawn(Preset::Default, post(2.0));
    let colours = &named(&markers, "trajectory")[0].colors;
    let [first, middle] = [0, colours.len() / 2].map(|index| colours[index]);
    assert!(first.r == 1.0 && first.g < 0.5 && middle.r < 0.3 && middle.g > 0.8, "{middle:?}");
    assert!(markers.iter().all(|marker| marker.lifetime.seconds() == 1.5));
    assert_eq!(named(&markers, "obstacles")[0].points.len(), 6);
}
