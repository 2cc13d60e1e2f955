use super::*;
use crate::model::geometry::{Pose, edges};
use crate::model::vehicle::Vehicle;

#[test]
fn a_turned_grid_is_as_near_as_its_squares() {
    let mut rng = fastrand::Rng::with_seed(3);
    let body = Vehicle { wheelbase: 0.3, front_overhang: 0.1, rear_overhang: 0.1, width: 0.3 }
        .body_with(None);
    for (width, height, walled) in
        [(64, 16, true), (70, 37, false), (130, 33, true), (128, 32, false)]
    {
        let origin = Pose::new(3.0, -2.0, 0.7);
        let mut grid = Grid::new(width, height, 0.2, origin, walled).unwrap();
        let mut shapes = Vec::new();
        let square = |x0: usize, y0: usize, x1: usize, y1: usize| {
            [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
                .map(|(x, y)| origin.frame().to_world(Vec2::new(x as f64, y as f64) * 0.2))
        };
        for y in 0..height {
            let row: Vec<bool> =
                (0..width).map(|x| rng.u8(..40) == 0 || (x > 60 && y % 16 == 15)).collect();
            grid.set_row(y, &row, |cell| cell);
            shapes.extend((0..width).filter(|&x| row[x]).map(|x| square(x, y, x + 1, y + 1)));
        }
        shapes.extend(walled.then(|| square(0, 0, width, height)));
        let world = World::new([Layer::grid(grid).unwrap()]);
        for _ in 0..300 {
            let local = Pose::new(
                rng.f64() * width as f64 * 0.2,
                rng.f64() * height as f64 * 0.2,
                rng.f64() * 7.0,
            );
            let frame = origin.compose(&local).frame();
            let sides = shapes.iter().flat_map(|shape| edges(shape));
            let expected = sides
                .map(|s| body.distance(&Segment { a: frame.to_local(s.a), b: frame.to_local(s.b) }))
                .fold(9.0, f64::min);
            assert!((world.gap(&frame, body, 9.0) - expected).abs() < 1e-9, "{local:?}");
        }
    }
}

#[test]
fn polygons_are_solid_and_bounds_are_hollow() {
    let cup = vec![[0., 0.], [9., 0.], [9., 9.], [6., 9.], [6., 3.], [3., 3.], [3., 9.], [0., 9.]];
    let cup = Layer::obstacles(vec![Obstacle::still(cup)]).unwrap();
    let world = World::new([cup, Layer::bounds([-5., -5., 20., 20.]).unwrap()]);
    let solid =
        [(1., 5.), (4., 5.), (15., 5.), (25., 5.)].map(|(x, y)| world.is_solid(Vec2::new(x, y)));
    assert_eq!(solid, [true, false, false, true]);
}

#[test]
fn a_predicted_path_carries_the_polygon_and_then_holds_it() {
    let timed = |time, x, yaw| TimedPose { time, pose: Pose::new(x, 0.0, yaw) };
    let path = vec![timed(1.0, 0.0, 0.0), timed(3.0, 4.0, std::f64::consts::FRAC_PI_2)];
    let obstacle = Obstacle { polygon: vec![[1.0, 0.0]], motion: Motion::Path(path) };
    let world = World::new([Layer::obstacles(vec![obstacle]).unwrap()]).after(1.0);
    let mover = world.movers().next().unwrap();
    let root = 0.5_f64.sqrt();
    for (time, x, y) in [(-1.0, 1.0, 0.0), (1.0, 2.0 + root, root), (50.0, 4.0, 1.0)] {
        assert!((mover.polygon_at(time)[0] - Vec2::new(x, y)).norm() < 1e-12);
    }
}

#[test]
fn bad_obstacles_are_named() {
    let obstacles = vec![Obstacle::still(vec![[0.0, 0.0]]), Obstacle::still(vec![[f64::NAN, 0.0]])];
    assert!(
        Layer::obstacles(obstacles)
            .unwrap_err()
            .to_string()
            .starts_with("obstacle 1: a vertex is NaN")
    );
    assert!(Grid::new(usize::MAX, 2, 0.1, Pose::default(), true).is_err());
    assert!(Layer::bounds([1.0, 0.0, 0.0, 1.0]).is_err());
}
