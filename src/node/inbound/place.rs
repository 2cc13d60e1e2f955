//! Takes each kind of message from its own frame to the planning frame.

use std::sync::Arc;

use nalgebra::Vector3;

use super::cloud::Cloud;
use super::index::{Placed, Reading};
use super::localisation::Localisation;
use super::space::{Rigid, maybe_oriented, oriented, rear_axle};
use super::tf::{Frames, Unresolved};
use super::{InputError, Nav2SpeedLimit};
use crate::model::geometry::{Footprint, Pose, Vec2, angle_of};
use crate::model::invalid::Invalid;
use crate::model::itinerary::Stop;
use crate::node::config::InputSettings;
use crate::node::{Input, messages as msg};
use crate::supervisor::{Odometry, Order, Path};

/// A decoded message, still in its own frame.
#[derive(Debug)]
pub(super) enum Framed {
    /// With its topic.
    Map(Input, Arc<msg::OccupancyGrid>),
    Obstacles(Arc<msg::ObstacleArray>),
    Points(Arc<Cloud>),
    /// Zones, areas or a mask.
    Latched(Reading),
    /// With the speeds and deviations of a route, which has no poses yet, and the rest of a mission.
    Plan(msg::Path, Path, Option<msg::Mission>),
    Goal(msg::PoseStamped),
    Odom(Box<msg::Odometry>),
}

impl Framed {
    pub fn route(route: msg::Route) -> Result<Self, Invalid> {
        Self::plan(route, None)
    }

    pub fn mission(mut mission: msg::Mission) -> Result<Self, Invalid> {
        Invalid::unless_all_within(&[
            ("approach", mission.approach, -1000.0, 1000.0),
            ("position_tolerance", mission.position_tolerance, 0.0, 1000.0),
            ("yaw_tolerance", mission.yaw_tolerance, 0.0, std::f64::consts::PI),
        ])?;
        let route = msg::Route {
            header: mission.header.clone(),
            points: std::mem::take(&mut mission.points),
        };
        Self::plan(route, Some(mission))
    }

    fn plan(route: msg::Route, mission: Option<msg::Mission>) -> Result<Self, Invalid> {
        let limits = |name: &str, value: fn(&msg::RoutePoint) -> f64| {
            let values = route.points.iter().map(value).enumerate().map(|(number, value)| {
                Invalid::unless_within(name, value, 0.0, f64::INFINITY)
                    .map_err(|cause| Invalid::new(format!("point {number}: {cause}")))?;
                Ok(if value == 0.0 { f64::INFINITY } else { value })
            });
            let values = values.collect::<Result<Vec<f64>, Invalid>>()?;
            Ok::<_, Invalid>(if values.iter().any(|value| value.is_finite()) {
                values
            } else {
                Vec::new()
            })
        };
        let speeds = limits("max_speed", |point| point.max_speed)?;
        let deviations = limits("max_deviation", |point| point.max_deviation)?;
        let stamped =
            |point: &msg::RoutePoint| msg::PoseStamped { pose: point.pose, ..Default::default() };
        let poses = route.points.iter().map(stamped).collect();
        Ok(Self::Plan(
            msg::Path { header: route.header, poses },
            Path { poses: Vec::new(), speeds, deviations },
            mission,
        ))
    }

    /// What tells sensors on one topic apart.
    pub fn sensor(&self) -> &str {
        if let Self::Points(cloud) = self { &cloud.sensor } else { "" }
    }

    /// The stamp, if this is a measurement and has one.
    pub fn measured_at(&self) -> Option<i64> {
        let header = match self {
            Self::Obstacles(array) => &array.header,
            Self::Points(cloud) => &cloud.message.header,
            Self::Odom(odometry) => &odometry.header,
            _ => return None,
        };
        Some(header.stamp.nanos()).filter(|&stamp| stamp != 0)
    }
}

/// What the supervisor is to hear of. Poses are of the rear axle.
#[derive(Debug)]
pub(in crate::node) enum Received {
    Path(Path),
    /// With its stops, and the message for the rest.
    Mission(Path, Vec<Stop>, Box<msg::Mission>),
    Goal(Pose),
    Footprint(Option<Footprint>),
    Order(Order),
    Engaged(bool),
    SpeedLimit(Nav2SpeedLimit),
    ControllerLimit(Option<crate::supervisor::ControllerLimit>),
    /// The outline that Nav2 plans for, wherever that is.
    CostmapFootprint(Vec<crate::model::geometry::Vec2>),
    /// Whether Autoware wants the car parked.
    Parking(bool),
    Odometry(Fix),
}

/// One odometry message.
#[derive(Clone, Copy, Debug)]
pub(in crate::node) struct Fix {
    pub stamp: i64,
    pub pose: Pose,
    pub speed: f64,
    pub yaw_rate: f64,
    /// m: the standard deviation of its place on the map; 0 if that is not given.
    pub error: f64,
    base: Rigid,
}

impl Fix {
    /// The same, with its `stamp` in the receiver's seconds.
    pub fn odometry(&self, stamp: f64) -> Odometry {
        Odometry { stamp, pose: self.pose, speed: self.speed, yaw_rate: self.yaw_rate }
    }

    /// Where the base frame is at a `stamp` near this one's.
    pub(super) fn base_at(&self, stamp: i64) -> Rigid {
        let elapsed = ((stamp - self.stamp) as f64 / 1e9).clamp(-0.5, 0.5);
        self.base
            * Rigid::new(
                [self.speed * elapsed, 0.0, 0.0].into(),
                [0.0, 0.0, self.yaw_rate * elapsed].into(),
            )
    }
}

pub(super) struct Placer<'a> {
    pub frames: &'a Frames,
    pub settings: &'a InputSettings,
    pub fix: Option<Fix>,
    /// When the message arrived, which stands in for a stamp of zero.
    pub received: i64,
    /// Whether there is still time to wait for a better transform.
    pub patient: bool,
}

impl Placer<'_> {
    /// Gives a reading to `offer`, and anything else as an event.
    pub fn place(
        &self,
        message: &Framed,
        offer: impl FnOnce(Placed),
    ) -> Result<Option<Received>, InputError> {
        let (reading, placement) = match message {
            Framed::Plan(path, limits, mission) => {
                let path = Path { poses: self.path(path)?, ..limits.clone() };
                return Ok(Some(match mission {
                    Some(mission) => {
                        Received::Mission(path, self.stops(mission)?, Box::new(mission.clone()))
                    }
                    None => Received::Path(path),
                }));
            }
            Framed::Odom(_) => return Ok(None),
            Framed::Goal(goal) => {
                let base = self.nearest(&goal.header)? * oriented(&goal.pose)?;
                return Ok(Some(Received::Goal(rear_axle(&base, self.settings.base_offset))));
            }
            Framed::Map(topic, map) => {
                (Reading::Map(*topic, map.clone()), self.latched(&map.header)?)
            }
            Framed::Obstacles(array) => {
                (Reading::Obstacles(array.clone()), self.sensed(&array.header)?)
            }
            Framed::Points(cloud) => {
                (Reading::Points(cloud.clone()), self.sensed(&cloud.message.header)?)
            }
            Framed::Latched(reading) => (reading.clone(), self.latched(reading.header())?),
        };
        let stamp = message.measured_at().unwrap_or(self.received);
        let base = match message {
            Framed::Points(cloud) => self.base(&cloud.message.header),
            _ => self.fix.map(|fix| fix.base_at(stamp)),
        };
        let motion = self.fix.map(|fix| [fix.speed, fix.yaw_rate]);
        offer(Placed { reading, placement, base, motion, stamp });
        Ok(None)
    }

    pub fn path(&self, path: &msg::Path) -> Result<Vec<Pose>, InputError> {
        let mut last: Option<(&str, Rigid)> = None;
        let turns = (self.settings.base_offset != 0.0).then(|| headings_if_absent(path)).flatten();
        let mut poses = Vec::with_capacity(path.poses.len());
        for (number, pose) in path.poses.iter().enumerate() {
            let own = &pose.header.frame_id;
            let frame = if own.is_empty() { &path.header.frame_id } else { own };
            let placement = match last {
                Some((known, placement)) if known == frame => placement,
                _ => self.lookup(frame, path.header.stamp, self.settings.transform_tolerance)?,
            };
            last = Some((frame, placement));
            let base = maybe_oriented(&pose.pose)
                .map_err(|cause| Invalid::new(format!("pose {number}: {cause}")))?;
            let turn =
                Rigid::rotation(Vector3::z() * turns.as_ref().map_or(0.0, |turns| turns[number]));
            poses.push(rear_axle(&(placement * base * turn), self.settings.base_offset));
        }
        Ok(poses)
    }

    fn stops(&self, mission: &msg::Mission) -> Result<Vec<Stop>, InputError> {
        let placement = self.nearest(&mission.header)?;
        let stop = |stop: &msg::Stop| {
            let pose = rear_axle(&(placement * oriented(&stop.pose)?), self.settings.base_offset);
            Ok(Stop::new(pose, if stop.wait == 0.0 { f64::INFINITY } else { stop.wait }))
        };
        mission.stops.iter().map(stop).collect()
    }

    /// m: the greatest standard deviation of a position that is given in the planning frame. That of
    /// wheel odometry grows for ever, and says nothing about the map.
    fn position_error(&self, odometry: &msg::Odometry) -> Result<f64, Invalid> {
        let (frame, covariance) =
            (odometry.header.frame_id.trim_start_matches('/'), &odometry.pose.covariance);
        if frame != self.settings.frame || frame.ends_with("odom") {
            return Ok(0.0);
        }
        let [xx, xy, yy] = [covariance[0][0], covariance[0][1], covariance[1][1]];
        let variance = (xx + yy) / 2.0 + ((xx - yy) / 2.0).hypot(xy);
        Invalid::unless_within(
            "the position's variance",
            variance,
            f64::NEG_INFINITY,
            f64::INFINITY,
        )?;
        Ok(variance.clamp(0.0, 1e6).sqrt())
    }

    pub fn fix(
        &self,
        odometry: &msg::Odometry,
        localisation: &mut Localisation,
    ) -> Result<Fix, InputError> {
        let InputSettings { base_frame, transform_tolerance, .. } = self.settings;
        let mount = match odometry.child_frame_id.trim_start_matches('/') {
            "" => Rigid::identity(),
            child => self.frames.lookup(
                child,
                base_frame,
                odometry.header.stamp.nanos(),
                *transform_tolerance,
            )?,
        };
        let msg::Twist { linear, angular } = &odometry.twist.twist;
        let [linear, angular] = [linear, angular].map(|v| Vector3::new(v.x, v.y, v.z));
        let speed =
            mount.inverse_transform_vector(&(linear + angular.cross(&mount.translation.vector))).x;
        let yaw_rate = mount.inverse_transform_vector(&angular).z;
        Invalid::unless_within("the speed", speed, -1e3, 1e3)?;
        Invalid::unless_within("the yaw rate", yaw_rate, -1e3, 1e3)?;
        let yaw_rate = match self.fix {
            Some(last) if !Odometry::is_possible_yaw_rate(yaw_rate) => last.yaw_rate,
            _ => yaw_rate,
        };
        let (stamp, error) = (self.stamp(&odometry.header), self.position_error(odometry)?);
        let (placement, reported) =
            (self.nearest(&odometry.header)?, oriented(&odometry.pose.pose)? * mount);
        let base = placement
            * localisation.correct(
                stamp,
                reported,
                &odometry.header.frame_id,
                self.frames,
                self.settings,
            );
        Ok(Fix {
            stamp,
            pose: rear_axle(&base, self.settings.base_offset),
            speed,
            yaw_rate,
            error,
            base,
        })
    }

    /// Where the vehicle was at a cloud's stamp: by the best that is known of that instant.
    fn base(&self, cloud: &msg::Header) -> Option<Rigid> {
        let InputSettings { base_frame, transform_tolerance, .. } = self.settings;
        let by_transform = |tolerance| self.lookup(base_frame, cloud.stamp, tolerance).ok();
        let by_odometry = || Some(self.fix?.base_at(self.stamp(cloud)));
        by_transform(0.0).or_else(by_odometry).or_else(|| by_transform(*transform_tolerance))
    }

    /// For a frame that hardly moves, the newest transform is as good as the next.
    fn nearest(&self, header: &msg::Header) -> Result<Rigid, Unresolved> {
        self.lookup(&header.frame_id, header.stamp, self.settings.transform_tolerance)
    }

    /// A sensor moves with the vehicle, so it is worth waiting for the transform at its stamp.
    fn sensed(&self, header: &msg::Header) -> Result<Rigid, Unresolved> {
        if self.patient {
            self.lookup(&header.frame_id, header.stamp, 0.0)
        } else {
            self.nearest(header)
        }
    }

    /// A latched map may be older than any transform, and then goes by the newest.
    fn latched(&self, header: &msg::Header) -> Result<Rigid, Unresolved> {
        match self.nearest(header) {
            Err(Unresolved::TooOld(..)) => self.lookup(&header.frame_id, msg::Time::default(), 0.0),
            outcome => outcome,
        }
    }

    fn lookup(&self, frame: &str, stamp: msg::Time, tolerance: f64) -> Result<Rigid, Unresolved> {
        self.frames.lookup(&self.settings.frame, frame, stamp.nanos(), tolerance)
    }

    fn stamp(&self, header: &msg::Header) -> i64 {
        if header.stamp.nanos() == 0 { self.received } else { header.stamp.nanos() }
    }
}

/// The directions of travel, for a path whose orientations were plainly never filled in. The offset
/// to the rear axle needs some heading to go along. A goal that has one, as NavFn's does, keeps it.
fn headings_if_absent(path: &msg::Path) -> Option<Vec<f64>> {
    let (goal, others) = path.poses.split_last()?;
    if others.iter().any(|pose| pose.pose.orientation.yaw() != 0.0) {
        return None;
    }
    let places: Vec<_> =
        path.poses.iter().map(|p| Vec2::new(p.pose.position.x, p.pose.position.y)).collect();
    let runs: Vec<_> = places.chunk_by(|a, b| a == b).collect();
    let chord =
        |index: usize| runs[(index + 1).min(runs.len() - 1)][0] - runs[index.saturating_sub(1)][0];
    // Along the x axis, a heading of zero may well be meant, forwards or in reverse.
    let leaves_the_axis =
        (0..runs.len()).map(chord).any(|chord| chord.y.abs() > 0.3 * chord.x.abs());
    let headings = (0..runs.len())
        .flat_map(|index| std::iter::repeat_n(angle_of(chord(index)), runs[index].len()));
    let mut headings: Vec<f64> = headings.collect();
    if goal.pose.orientation.yaw() != 0.0 {
        headings[others.len()] = 0.0;
    }
    leaves_the_axis.then_some(headings)
}
