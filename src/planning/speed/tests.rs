//! The speed planner alone, on random limits from random starts, judged by sampling.

use super::*;

fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// Cells with steps, slopes and dips, as zones and bends make them.
fn any_cells(random: &mut fastrand::Rng, top: f64) -> Vec<SpeedLimit> {
    let (count, size) = (random.usize(1..60), between(random, 0.05, 2.0));
    let (mut speed, mut slope) = (top, 0.0);
    let cell = |number: usize| {
        match random.u8(0..16) {
            0 => (speed, slope) = (between(random, 0.1, 1.0) * top, 0.0),
            1 => (speed, slope) = (top, 0.0),
            2 | 3 => slope = between(random, -0.15, 0.15) * top,
            _ => speed = (speed + slope).clamp(0.1 * top, top),
        }
        SpeedLimit { from: number as f64 * size, to: (number + 1) as f64 * size, speed }
    };
    (0..count).map(cell).collect()
}

/// Whether the hardest braking, integrated in small steps, keeps to every cell and stops in time.
fn can_be_driven(cells: &[SpeedLimit], start: Progress, rates: Rates) -> bool {
    let (mut state, step) = (start, 0.004);
    while state.speed > 0.0 {
        let Some(cell) = cells.iter().find(|cell| 1.05 * state.distance + 0.02 < cell.to) else {
            return false;
        };
        let here = cells.iter().take_while(|other| other.from <= cell.from);
        // It must also have time to let go of the brake before it is down to a limit.
        let letting_go = rates.deceleration.powi(2) / (2.0 * rates.jerk);
        if here.filter(|c| c.to > state.distance).any(|c| 1.02 * state.speed > c.speed) {
            return false;
        }
        let jerk = if state.speed < letting_go && state.settled_speed(rates.jerk) < 0.01 {
            0.0
        } else {
            -rates.jerk
        };
        let acceleration = (state.acceleration + jerk * step).max(-rates.deceleration);
        state.acceleration = acceleration
            .max(-(2.0 * rates.jerk * state.speed).sqrt())
            .min(state.acceleration.max(-1e-3));
        state.speed += state.acceleration * step;
        state.distance += state.speed * step;
    }
    true
}

#[test]
fn any_start_that_can_keep_the_limits_does() {
    let mut driven = 0;
    for seed in 0..100_000 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let top = between(random, 0.5, 12.0);
        let cells = any_cells(random, top);
        let hardest = Rates {
            acceleration: between(random, 0.5, 4.0),
            deceleration: between(random, 1.0, 6.0),
            jerk: between(random, 0.5, 20.0),
        };
        let share = [1.0, between(random, 0.3, 1.0)][random.usize(0..2)];
        let (acceleration, deceleration) =
            (share * hardest.acceleration, share * hardest.deceleration);
        let comfort = Comfort {
            rates: Rates { acceleration, deceleration, ..hardest },
            price: 1.0 - share,
            merges_steps: true,
        };
        let mut start = Progress::default();
        if random.bool() {
            start.speed = between(random, 0.0, cells[0].speed);
            let least = hardest.deceleration.min((2.0 * hardest.jerk * start.speed).sqrt());
            start.acceleration = between(random, -least, hardest.acceleration);
        }
        let outcome = LegTimer::new(&cells, start, comfort, hardest, None).flat_out();
        if !can_be_driven(&cells, start, hardest) {
            continue;
        }
        let profile = outcome.unwrap_or_else(|_| panic!("seed {seed} is refused"));
        let (mut last, length) = (start, cells[cells.len() - 1].to);
        for piece in profile.pieces() {
            assert!(piece.jerk.abs() <= hardest.jerk * (1.0 + 1e-6), "seed {seed}: {piece:?}");
            assert!((piece.from.acceleration - last.acceleration).abs() < 1e-5, "seed {seed}");
            for state in (0..=8).map(|i| piece.at(piece.duration * f64::from(i) / 8.0)) {
                let cell =
                    &cells[cells.partition_point(|c| c.to < state.distance).min(cells.len() - 1)];
                assert!(
                    (-1e-7..=1.005 * cell.speed).contains(&state.speed),
                    "seed {seed}: {state:?} in {cell:?}"
                );
                let allowed = -hardest.deceleration - 1e-9..=hardest.acceleration + 1e-9;
                assert!(allowed.contains(&state.acceleration), "seed {seed}: {state:?}");
                last = state;
            }
        }
        let miss = [last.distance - length, last.speed, last.acceleration];
        assert!(miss.iter().all(|miss| miss.abs() < 1e-5), "seed {seed}: {last:?}");
        driven += 1;
    }
    assert!(driven > 60_000, "{driven}");
}

#[test]
fn a_straight_run_takes_the_least_possible_time() {
    let rates = Rates { acceleration: 1.0, deceleration: 2.0, jerk: 0.5 };
    let duration = |length: f64| {
        let cells = [SpeedLimit { from: 0.0, to: length, speed: 10.0 }];
        let driver = LegTimer::new(
            &cells,
            Progress::default(),
            Comfort { rates, price: 0.0, merges_steps: true },
            rates,
            None,
        );
        driver.flat_out().unwrap().duration()
    };
    // With a cruise: L/v + (v/a + a/j)/2 + (v/d + d/j)/2. With four ramps alone: 4·∛(L/2j).
    assert!((duration(200.0) - 30.5).abs() < 1e-6);
    assert!((duration(1.0) - 4.0).abs() < 1e-6);
}
