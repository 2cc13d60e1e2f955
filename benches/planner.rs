//! The hot stages, and how they scale. `ipf bench` has the paper's own test.

use std::time::Duration;

use criterion::{BatchSize, Criterion};
use ipf_planner::{
    Cancel, Grid, Layer, Limits, Motion, Obstacle, PlanSettings, Pose, Preset, Request, State,
    Statistics, Vehicle, World, plan,
};

/// m from one bend of the slalom to the next but one
const WAVE: f64 = 40.0;

fn square(x: f64, y: f64, half: f64) -> Obstacle {
    Obstacle::still(vec![
        [x - half, y - half],
        [x + half, y - half],
        [x + half, y + half],
        [x - half, y + half],
    ])
}

/// A path that weaves between blocks, with `far` more of them well away from it.
fn slalom(waves: u32, far: u32) -> (Request, Vec<Obstacle>) {
    let pose = |x: f64| {
        let (phase, rate) = (x / WAVE * std::f64::consts::TAU, std::f64::consts::TAU / WAVE);
        Pose::new(x, 3.0 * (1.0 - phase.cos()), (3.0 * rate * phase.sin()).atan())
    };
    let path: Vec<Pose> = (0..=waves * 80).map(|i| pose(f64::from(i) * WAVE / 80.0)).collect();
    let mut request =
        Request::new(Vehicle::default(), Limits::default(), State::default(), path[path.len() - 1]);
    request.path = path;
    let near = (1..2 * waves)
        .map(|i| square(f64::from(i) * WAVE / 2.0, if i % 2 == 1 { 2.0 } else { 4.0 }, 2.0));
    let mut rng = fastrand::Rng::with_seed(1);
    let far = (0..far).map(|i| {
        square(
            rng.f64() * 280.0 - 100.0,
            (20.0 + rng.f64() * 100.0) * [1.0, -1.0][i as usize % 2],
            1.0,
        )
    });
    (request, near.chain(far).collect())
}

/// Times one stage of a plan, which must succeed.
fn time_stage(
    criterion: &mut Criterion,
    name: &str,
    (request, obstacles): &(Request, Vec<Obstacle>),
    preset: Preset,
    stage: fn(Statistics) -> Duration,
) {
    let world = World::new([Layer::obstacles(obstacles.clone()).expect("valid obstacles")]);
    let mut settings = PlanSettings::default().without_deadlines();
    settings.optimizer.preset = preset;
    let once = |_| {
        let outcome = plan(request, &world, &settings, &Cancel::default());
        outcome.result.expect("a trajectory");
        stage(outcome.statistics)
    };
    criterion
        .bench_function(name, |bencher| bencher.iter_custom(|count| (0..count).map(once).sum()));
}

fn stages(criterion: &mut Criterion) {
    let mut scene = slalom(2, 0);
    time_stage(criterion, "stage/rebound", &scene, Preset::Default, |s| s.rebound);
    time_stage(criterion, "stage/refinement", &scene, Preset::Default, |s| s.refinement);
    time_stage(criterion, "stage/verify", &scene, Preset::Default, |s| s.verify);
    time_stage(criterion, "stage/paper_preset", &scene, Preset::Paper, |s| s.optimize);
    scene.1.push(Obstacle { motion: Motion::Velocity([0.0, 1.0]), ..square(30.0, -4.0, 0.3) });
    time_stage(criterion, "stage/with_a_walker", &scene, Preset::Default, |s| s.optimize);
    scene.0.path.clear();
    time_stage(criterion, "stage/search", &scene, Preset::Default, |s| s.search);
}

fn scaling(criterion: &mut Criterion) {
    for waves in [2, 20] {
        let name = format!("path_length/{}m", f64::from(waves) * WAVE);
        time_stage(criterion, &name, &slalom(waves, 0), Preset::Default, |s| s.optimize);
    }
    for far in [100, 1000, 10_000] {
        time_stage(
            criterion,
            &format!("far_obstacles/{far}"),
            &slalom(2, far),
            Preset::Default,
            |s| s.optimize,
        );
    }
}

/// A new map of 2000 × 2000 cells with round pillars, and the first plan on it. The map is indexed
/// where the plan looks, so the two are timed together.
fn new_map(criterion: &mut Criterion) {
    let mut grid = Grid::new(2000, 2000, 0.05, Pose::default(), true).expect("a valid grid");
    for (x, y) in (0..2000_usize).flat_map(|y| (0..2000_usize).map(move |x| (x, y))) {
        grid.set(x, y, (x % 100).abs_diff(50).pow(2) + (y % 100).abs_diff(50).pow(2) < 400);
    }
    let [start, goal] = [10.0, 90.0].map(|x| Pose::new(x, 50.0, 0.0));
    let mut request =
        Request::new(Vehicle::default(), Limits::default(), State::at_rest(start), goal);
    request.path = vec![start, goal];
    let settings = PlanSettings::default().without_deadlines();
    let index_and_plan = |grid: Grid| {
        let world = World::new([Layer::grid(grid).expect("a valid layer")]);
        plan(&request, &world, &settings, &Cancel::default()).result.expect("a trajectory")
    };
    criterion.bench_function("new_map", |bencher| {
        bencher.iter_batched(|| grid.clone(), index_and_plan, BatchSize::LargeInput);
    });
}

fn main() {
    let second = Duration::from_secs(1);
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(second / 4)
        .measurement_time(second)
        .configure_from_args();
    stages(&mut criterion);
    scaling(&mut criterion);
    new_map(&mut criterion);
    criterion.final_summary();
}
