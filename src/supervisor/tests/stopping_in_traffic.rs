//! Where the car stops when things move.

use super::*;
use crate::model::world::Motion;

/// Something 1 m wide from `x` on, which reaches the car's side after `time`.
fn crossing(x: f64, time: f64) -> Obstacle {
    let y = 1.03 + 5.0 * time;
    Obstacle { motion: Motion::Velocity([0.0, -5.0]), ..rectangle([x, y, x + 1.0, y + 4.0]) }
}

fn follower(harness: &Harness) -> Obstacle {
    let x = harness.car.pose.x - 14.0;
    Obstacle { motion: Motion::Velocity([4.5, 0.0]), ..rectangle([x - 4.0, -0.9, x, 0.9]) }
}

#[test]
fn a_stop_keeps_out_of_a_lane_that_traffic_will_cross_whatever_is_seen_first() {
    // The car would be at rest after about 6 s, so these come within 3 s of that, and long after.
    for time in [7.5, 14.0] {
        let follower = follower(&Harness::cruising());
        for at_first in [crossing(39.0, time), barrier(46.0), follower.clone()] {
            let mut harness = Harness::cruising();
            harness.see([at_first.clone()]);
            harness.see([at_first, crossing(39.0, time), barrier(46.0)]);
            let (command, nose) = (harness.command(), harness.commanded(time + 0.5).pose.x + NOSE);
            assert_eq!(command.kind(), Kind::Stop);
            assert!((15.0..39.0).contains(&nose) && hardest_braking(command) < 3.01, "{nose}");
        }
    }
}

#[test]
fn a_gentle_stop_past_a_crossing_is_preferred_to_a_hard_one_on_it() {
    let mut harness = Harness::cruising();
    let x = harness.car.pose.x;
    harness.see([barrier(x + NOSE + 7.5), crossing(x + 3.5, 3.0)]);
    assert_eq!(harness.command().kind(), Kind::Stop);
    assert!(harness.destination().x > x + 5.6);
}

#[test]
fn a_follower_does_not_turn_a_distant_stop_into_an_emergency() {
    let mut harness = Harness::cruising();
    harness.see([follower(&harness), barrier(55.0)]);
    assert_eq!(harness.command().kind(), Kind::Stop);
    assert!(harness.commanded(2.0).speed > 5.5);
}

#[test]
fn a_pause_while_traffic_crosses_never_drives_and_keeps_out_of_its_way() {
    // The car's plan is through each of these lanes before the traffic comes.
    for (ahead, time) in [(5.0, 4.0), (8.0, 4.0), (11.0, 5.0), (14.0, 6.0)] {
        let mut harness = Harness::cruising();
        let (lane, start) = (harness.car.pose.x + ahead, harness.now);
        harness.see([crossing(lane, time)]);
        let published = harness.commands.len();
        harness.send(Event::Order(Order::Pause));
        while harness.now < start + time + 2.0 {
            harness.run(0.1);
            let (left, x) = (start + time - harness.now, harness.car.pose.x);
            harness.see([crossing(lane, left)]);
            let is_in_lane = x + NOSE > lane && x - 1.015 < lane + 1.0;
            assert!(left > 0.0 || !is_in_lane, "at {x}, with the lane at {lane}");
        }
        assert!(harness.commands[published..].iter().all(|command| command.kind() == Kind::Stop));
        assert_eq!((harness.activity(), harness.car.speed), (Activity::Paused, 0.0));
    }
}
