//! Plans round a post with the library alone: `cargo run --example plan --no-default-features`.

use ipf_planner::{
    Cancel, Layer, Limits, Obstacle, PlanSettings, Pose, Request, State, Vehicle, World, plan,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let goal = Pose::new(40.0, 0.0, 0.0);
    let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
    let world = World::new([Layer::obstacles(vec![Obstacle::still(vec![[20.0, 0.0]])])?]);

    let trajectory = plan(&request, &world, &PlanSettings::default(), &Cancel::default()).result?;

    for second in 0..=trajectory.duration().ceil() as u32 {
        let State { pose, speed, .. } = trajectory.state_at(second.into());
        println!("{second:2} s: x {:5.2} m, y {:5.2} m, {speed:.2} m/s", pose.x, pose.y);
    }
    Ok(())
}
