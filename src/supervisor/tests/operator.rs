//! Pause, resume, cancel, and taking the wheel.

use super::*;
use crate::model::vehicle::Limits;

const GOAL: Pose = Pose::new(60.0, 0.0, 0.0);

fn assert_stands(harness: &mut Harness, activity: Activity) {
    harness.run(3.0);
    let place = harness.car.pose;
    harness.run(5.0);
    assert_eq!((harness.activity(), harness.car.pose), (activity, place));
}

#[test]
fn a_pause_brakes_at_once_and_outlasts_new_routes() {
    let mut harness = Harness::cruising();
    harness.send(Event::Order(Order::Pause));
    assert!(harness.command().kind() == Kind::Stop && harness.commanded(0.2).acceleration < -0.5);
    harness.send(route(path(2.0)));
    assert_stands(&mut harness, Activity::Paused);
    harness.send(Event::Order(Order::Resume));
    harness.assert_arrives(Pose::new(60.0, 2.0, 0.0));
}

#[test]
fn a_cancel_and_an_empty_path_forget_the_route() {
    for cancel in [Event::Order(Order::Cancel), route(Vec::new())] {
        let mut harness = Harness { latency: 0.04, ..Harness::cruising() };
        harness.send(route(path(2.0)));
        harness.send(cancel);
        harness.send(Event::Order(Order::Resume));
        assert_stands(&mut harness, Activity::Cancelled);
        assert!(harness.car.pose.x < 20.0);
        harness.send(route(path(0.0)));
        harness.assert_arrives(GOAL);
    }
}

#[test]
fn a_car_that_is_engaged_late_sets_off_from_rest() {
    let mut harness = Harness::ready();
    harness.send(Event::Engaged(false));
    harness.send(route(path(0.0)));
    assert_stands(&mut harness, Activity::Disengaged);
    harness.send(Event::Engaged(true));
    assert_eq!((harness.commanded(0.0).speed, harness.activity()), (0.0, Activity::Driving));
    harness.assert_arrives(GOAL);
}

#[test]
fn a_car_that_was_moved_waits_for_a_resume_or_a_route() {
    for go_on in [Event::Order(Order::Resume), route(path(0.0))] {
        let mut harness = Harness::cruising();
        harness.send(Event::Engaged(false));
        harness.run(TICK);
        (harness.held, harness.car) = (true, State::at_rest(Pose::new(25.0, 2.0, 0.0)));
        harness.run(1.0);
        harness.send(Event::Engaged(true));
        harness.held = false;
        assert_stands(&mut harness, Activity::TakenOver);
        assert_eq!(harness.car.pose.x, 25.0);
        harness.send(go_on);
        harness.assert_arrives(GOAL);
    }
}

#[test]
fn a_pause_holds_through_a_jump_of_the_clock() {
    let mut harness = Harness::cruising();
    harness.send(Event::Order(Order::Pause));
    assert_eq!(harness.supervisor.restarted().status().activity, Activity::Paused);
}

#[test]
fn a_corridor_that_came_during_a_pause_is_kept_from_the_first_command_on() {
    let mut harness = Harness { latency: 0.3, ..Harness::cruising() };
    harness.send(Event::Order(Order::Pause));
    let limits = Limits { max_path_deviation: 0.5, ..setup().limits };
    harness.send(Event::Setup(Box::new(Setup { limits, ..setup() })));
    let bend = [(0.0, 0.0), (25.0, 0.0), (42.0, 2.0), (60.0, 0.0)];
    harness.send(route(bend.map(|(x, y)| Pose::new(x, y, 0.0)).into()));
    assert_stands(&mut harness, Activity::Paused);
    harness.send(Event::Order(Order::Resume));
    assert_eq!(harness.command().kind(), Kind::Stop);
    harness.assert_arrives(GOAL);
}
