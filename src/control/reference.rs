//! A published trajectory, as a controller sees it: timed points and nothing between them.

use crate::model::geometry::{Pose, wrap};
use crate::model::vehicle::{Gear, State};

#[derive(Clone, Debug)]
pub(crate) struct Reference {
    stamp: f64,
    /// By time from the stamp. Never empty.
    points: Vec<(f64, State)>,
}

impl Reference {
    /// None if there are no points.
    pub fn new(stamp: f64, points: Vec<(f64, State)>) -> Option<Self> {
        (!points.is_empty()).then_some(Self { stamp, points })
    }

    /// Interpolates linearly. After the last point the car is to stand there.
    pub fn at(&self, time: f64) -> State {
        let next = self.next(time);
        let (from, a) = self.points[next.saturating_sub(1)];
        let Some(&(to, b)) = self.points.get(next) else {
            return State { speed: 0.0, acceleration: 0.0, ..a };
        };
        let share = if next > 0 { (time - self.stamp - from) / (to - from) } else { 0.0 };
        let mix = |a: f64, b: f64| a + (b - a) * share;
        let yaw = a.pose.yaw + wrap(b.pose.yaw - a.pose.yaw) * share;
        State {
            pose: Pose::new(mix(a.pose.x, b.pose.x), mix(a.pose.y, b.pose.y), yaw),
            speed: mix(a.speed, b.speed),
            acceleration: mix(a.acceleration, b.acceleration),
            curvature: mix(a.curvature, b.curvature),
        }
    }

    /// The gear that the car moves in at `time`, or next moves in.
    pub fn gear(&self, time: f64) -> Option<Gear> {
        let coming = &self.points[self.next(time).saturating_sub(1)..];
        coming.iter().map(|(_, state)| state.speed).find(|&speed| speed != 0.0).map(Gear::of)
    }

    /// The same way from `time` on, braking from `speed` at `deceleration` if that stops it sooner.
    #[cfg(any(feature = "ros", test))]
    pub fn braking(&self, time: f64, speed: f64, deceleration: f64) -> Self {
        let mut last = State { speed, ..self.at(time) };
        let mut points = vec![(0.0, last)];
        let (mut elapsed, sign) = (0.0, Gear::of(speed).sign());
        for &(_, next) in &self.points[self.next(time)..] {
            let (was, step) = (last.speed.abs(), last.pose.distance(&next.pose));
            if was == 0.0 {
                break;
            }
            let reach = was * was / (2.0 * deceleration);
            let speed = (2.0 * deceleration * (reach - step))
                .max(0.0)
                .sqrt()
                .min((sign * next.speed).max(0.0));
            let pose =
                if step > reach { last.pose.towards(&next.pose, reach / step) } else { next.pose };
            elapsed += 2.0 * step.min(reach) / (was + speed);
            last = State { pose, speed: sign * speed, ..next };
            points.push((elapsed, last));
        }
        Self { stamp: time, points }
    }

    /// m/s: the highest speed of any point, in either gear.
    pub fn top_speed(&self) -> f64 {
        self.points.iter().map(|(_, state)| state.speed.abs()).fold(0.0, f64::max)
    }

    fn next(&self, time: f64) -> usize {
        self.points.partition_point(|&(due, _)| due <= time - self.stamp)
    }
}
