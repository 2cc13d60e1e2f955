//! What must hold whatever comes, in whatever order.

use super::*;
use crate::model::world::Motion;
use crate::verify::{Conditions, verify};

fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// Something ahead of a car at `x`, or nothing.
fn obstacles(random: &mut fastrand::Rng, x: f64) -> Vec<Obstacle> {
    let (x, y) = (x + between(random, 4.0, 30.0), between(random, -4.0, 4.0));
    let post = rectangle([x, y, x + 0.5, y + 0.5]);
    match random.u8(0..5) {
        0 => vec![barrier(x)],
        1 => vec![post],
        2 => vec![Obstacle { motion: Motion::Velocity([-0.5, -y / 3.0]), ..post }],
        _ => Vec::new(),
    }
}

#[test]
fn every_command_is_proved_or_says_so_and_none_jumps() {
    let setup = setup();
    for seed in 0..20 {
        let (mut harness, mut random) = (Harness::cruising(), fastrand::Rng::with_seed(seed));
        for _ in 0..150 {
            let before = harness.commanded(0.0);
            harness.latency = [0.0, 0.04, 0.3][random.usize(0..3)];
            match random.u8(0..30) {
                0..3 => harness.see(obstacles(&mut random, harness.car.pose.x)),
                3 => harness.send(Event::Path(path(between(&mut random, -3.0, 3.0)))),
                4 if random.bool() => harness.send(Event::NoWorld("points".into())),
                _ => {}
            }
            let after = harness.commanded(0.0);
            assert_same(&before, &State { acceleration: before.acceleration, ..after });
            harness.run(TICK);
            assert!(
                harness.supervisor.tracking.is_none_or(|error| error.severity(&setup) < 0.5),
                "seed {seed}"
            );

            let (command, world) = (harness.command(), &harness.supervisor.world(harness.now));
            let rest = command.trajectory().between(harness.now - command.stamp(), f64::INFINITY);
            let Setup { vehicle, limits, .. } = &setup;
            let proof = verify(
                rest,
                &Conditions { vehicle, limits, world, escape: crate::verify::Escape::NO_CLOSER },
            );
            assert!(proof.is_ok() || command.kind() == Kind::Emergency, "seed {seed}: {proof:?}");
        }
        harness.see([]);
        harness.send(Event::Path(vec![Pose::default(), Pose::new(90.0, 0.0, 0.0)]));
        harness.assert_arrives(Pose::new(90.0, 0.0, 0.0));
    }
}
