//! From bytes on a topic to poses and obstacles in the planning frame.
//!
//! A message whose frame cannot be resolved yet is held, one for each topic and sensor, and tried again as transforms
//! arrive. So the order of arrival does not matter, and no frame is ever guessed.

mod cloud;
mod costmap_footprint;
mod faults;
mod index;
mod inflation;
mod localisation;
mod map;
mod objects;
mod place;
mod readiness;
mod space;
mod speeds;
mod surroundings;
mod tf;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cloud::Cloud;
pub(super) use costmap_footprint::check_costmap_footprint;
use faults::{Faults, ROUTES};
use index::Reading;
pub(super) use index::{IndexJob, Indexed};
use localisation::Localisation;
use place::Fix;
pub(super) use place::Received;
use place::{Framed, Placer};
pub(super) use speeds::Nav2SpeedLimit;
pub(super) use surroundings::{Content, Surroundings};
use tf::{Frames, Unresolved};

use super::Input;
use super::messages::autoware::{LaneletRoute, Scenario};
use super::messages::{self as msg, DecodeError, decode};
use crate::model::geometry::Footprint;
#[cfg(any(feature = "nav2", feature = "tools"))]
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::node::config::InputSettings;
use crate::supervisor::{ControllerLimit, Order, Path};

/// ns of age at which a measurement has older ones ignored. Beyond it, the last to come wins, so a
/// publisher whose clock has been set is not ignored for long.
const CURRENT: Range<i64> = -200_000_000..1_000_000_000;

/// Why a message was not used.
#[derive(Debug, thiserror::Error)]
pub(super) enum InputError {
    #[error(transparent)]
    Undecodable(#[from] DecodeError),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Unresolved(#[from] Unresolved),
}

impl InputError {
    /// The name in reports.
    pub fn reason(&self) -> &'static str {
        if matches!(self, Self::Unresolved(_)) { "unresolved_frame" } else { "malformed_message" }
    }
}

/// What came of one message. A reading gives no event: it goes to the [`Surroundings`].
pub(super) type Arrival = (Input, Result<Option<Received>, InputError>);

/// A topic, and the sensor on it if it may have several.
type Stream = (Input, String);

/// The most streams whose messages are held, or whose stamps are kept.
const MAX_STREAMS: usize = 64;

/// What a message turns out to be.
enum Decoded {
    /// It has been dealt with.
    Nothing,
    Event(Received),
    Framed(Framed),
}

#[derive(Debug)]
struct Held {
    message: Framed,
    since: i64,
    reported: bool,
    /// The newest reading since, which waits its turn.
    next: Option<Box<Held>>,
}

/// All that has been received.
#[derive(Debug, Default)]
pub(super) struct Inbound {
    pub surroundings: Surroundings,
    pub faults: Faults,
    frames: Frames,
    localisation: Localisation,
    held: BTreeMap<Stream, Held>,
    fix: Option<Fix>,
    /// The stamp of the last measurement that was placed.
    newest: BTreeMap<Stream, i64>,
    /// By topic: how many messages were skipped, and when the last was.
    skipped: BTreeMap<Input, (u32, i64)>,
    /// Something has come on a topic that only a vehicle publishes.
    has_heard_vehicle: bool,
}

impl Inbound {
    /// Takes one message. A transform may release several that were held.
    pub fn receive(
        &mut self,
        topic: Input,
        bytes: &[u8],
        now: i64,
        settings: &InputSettings,
    ) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        if !topic.is_heard_in(settings.stack) {
            return arrivals;
        }
        self.has_heard_vehicle |= matches!(topic, Input::Odom | Input::Points | Input::Scan);
        match self.read(topic, bytes, now) {
            Ok(Decoded::Nothing) => self.faults.note_read(topic, false),
            Ok(Decoded::Event(event)) => {
                self.faults.note_read(topic, false);
                if matches!(event, Received::Order(Order::Cancel)) {
                    self.held.retain(|(topic, _), _| !ROUTES.contains(topic));
                }
                arrivals.push((topic, Ok(Some(event))));
            }
            Ok(Decoded::Framed(message)) => {
                self.held.retain(|(other, _), _| {
                    *other == topic || !(ROUTES.contains(&topic) && ROUTES.contains(other))
                });
                let stream = (topic, message.sensor().to_owned());
                let mut held = Held { message, since: now, reported: false, next: None };
                match self.held.remove(&stream) {
                    // A reading keeps its place, or with transforms that lag by more than the
                    // sensor's period, none would ever meet its own.
                    Some(old) if matches!(topic.layer(), Input::Obstacles | Input::Points) => {
                        held = Held { next: Some(Box::new(held)), ..old };
                    }
                    Some(old) => {
                        let outcome = self.place(&stream, &old, false, settings);
                        arrivals.push(self.arrival(topic, outcome));
                    }
                    None if self.held.len() >= MAX_STREAMS => {
                        self.held.retain(|(other, _), _| *other != topic)
                    }
                    None => {}
                }
                self.held.insert(stream, held);
            }
            Err(fault) => arrivals.push(self.arrival(topic, Err(fault))),
        }
        arrivals.extend(self.release(now, settings));
        arrivals
    }

    /// Places each held message that can be, and reports once those that have waited too long.
    pub fn release(&mut self, now: i64, settings: &InputSettings) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        let mut queue = std::mem::take(&mut self.held);
        while let Some((stream, mut held)) = queue.pop_first() {
            let topic = stream.0;
            let patient = ((now - held.since) as f64) < settings.transform_tolerance.min(1.0) * 1e9;
            match self.place(&stream, &held, patient, settings) {
                Err(fault @ InputError::Unresolved(_)) => {
                    if !patient && !std::mem::replace(&mut held.reported, true) {
                        arrivals.push(self.arrival(topic, Err(fault)));
                    }
                    if patient || held.next.is_none() {
                        self.held.insert(stream, held);
                        continue;
                    }
                }
                outcome => arrivals.push(self.arrival(topic, outcome)),
            }
            queue.extend(held.next.map(|next| (stream, *next)));
        }
        arrivals
    }

    /// A fault is noted at once, so that a good message which follows it makes up for it.
    fn arrival(&mut self, topic: Input, outcome: Result<Option<Received>, InputError>) -> Arrival {
        if let Err(fault) = &outcome {
            self.faults.note(topic, &fault.to_string());
        }
        (topic, outcome)
    }

    /// The rear axle's poses along `path`, by the transforms that have come.
    #[cfg(feature = "nav2")]
    pub fn resolve(
        &self,
        path: &msg::Path,
        settings: &InputSettings,
    ) -> Result<Vec<Pose>, InputError> {
        Placer { frames: &self.frames, settings, fix: self.fix, received: 0, patient: false }
            .path(path)
    }

    /// The rear axle's pose by the last odometry.
    #[cfg(feature = "tools")]
    pub fn pose(&self) -> Option<Pose> {
        self.fix.map(|fix| fix.pose)
    }

    /// m: the z of the base frame, or 0 while that is not known.
    pub fn height(&self) -> f64 {
        self.fix.map_or(0.0, |fix| fix.base_at(fix.stamp).translation.z)
    }

    /// True if any transform names `frame`.
    pub fn has_frame(&self, frame: &str) -> bool {
        self.frames.has(frame)
    }

    /// True if the vehicle's pose is taken from the transforms, since the odometry disagrees.
    pub fn is_pose_from_transforms(&self) -> bool {
        self.localisation.is_correcting()
    }

    /// Counts a message of `topic` that could not be used.
    pub fn note_skipped(&mut self, topic: Input, now: i64) {
        let (count, last) = self.skipped.entry(topic).or_default();
        (*count, *last) = (count.saturating_add(1), now);
    }

    /// After a jump back in time, forgets all but what was latched and will not be sent again.
    pub fn rewind(&mut self, now: i64) {
        self.frames.forget_history();
        self.surroundings.keep_only_latched(now);
        self.held.retain(|(topic, _), _| topic.is_latched());
        self.held.values_mut().for_each(|held| held.since = now);
        self.skipped.clear();
        self.faults.keep_only_latched();
        self.localisation = Localisation::default();
        self.newest.clear();
        self.fix = None;
    }

    /// Decodes and checks a message.
    fn read(&mut self, topic: Input, bytes: &[u8], now: i64) -> Result<Decoded, InputError> {
        let grid = |bytes| {
            let message = decode(bytes)?;
            map::check(&message)?;
            Ok::<_, InputError>(Arc::new(message))
        };
        let framed = match topic {
            Input::Tf | Input::TfStatic => {
                self.frames.insert(&decode(bytes)?, topic == Input::TfStatic)?;
                return Ok(Decoded::Nothing);
            }
            Input::MapUpdates | Input::LocalMapUpdates => {
                let update = decode(bytes)?;
                match self.held.get_mut(&(topic.layer(), String::new())) {
                    Some(Held { message: Framed::Map(_, map), .. }) => {
                        map::patch(Arc::make_mut(map), &update)?;
                    }
                    _ => self.surroundings.patch_map(
                        topic.layer(),
                        &update,
                        now,
                        self.fix.map(|fix| fix.base_at(now)),
                    )?,
                }
                return Ok(Decoded::Nothing);
            }
            Input::Engaged => {
                return Ok(Decoded::Event(Received::Engaged(
                    decode::<msg::std_msgs::Bool>(bytes)?.data,
                )));
            }
            Input::Operator => return Ok(Decoded::Event(Received::Order(order(&decode(bytes)?)?))),
            Input::Footprint => {
                let corners = decode::<msg::Polygon>(bytes)?.points.into_iter();
                let corners: Vec<_> =
                    corners.map(|corner| [corner.x, corner.y].map(map::as_written)).collect();
                let footprint =
                    (!corners.is_empty()).then(|| Footprint::new(&corners)).transpose()?;
                return Ok(Decoded::Event(Received::Footprint(footprint)));
            }
            Input::SpeedLimit => {
                return Ok(Decoded::Event(Received::SpeedLimit(Nav2SpeedLimit::of(&decode(
                    bytes,
                )?)?)));
            }
            Input::ControllerLimit => {
                let msg::Restriction { speed, detail: cause, .. } = decode(bytes)?;
                if speed < 0.0 {
                    return Err(Invalid::new(format!("its speed is negative: {speed}")).into());
                }
                let limit = speed.is_finite().then_some(ControllerLimit { speed, cause });
                return Ok(Decoded::Event(Received::ControllerLimit(limit)));
            }
            Input::CostmapFootprint => {
                let corners = decode::<msg::PolygonStamped>(bytes)?.polygon.points.into_iter();
                let corners = corners.map(|corner| [corner.x, corner.y].map(f64::from).into());
                return Ok(Decoded::Event(Received::CostmapFootprint(corners.collect())));
            }
            Input::SpeedFilterInfo => {
                self.surroundings.scale_mask(speeds::MaskScale::of(&decode(bytes)?)?);
                return Ok(Decoded::Nothing);
            }
            Input::Scenario => {
                let Scenario { activating_scenarios: active, .. } = decode(bytes)?;
                return Ok(Decoded::Event(Received::Parking(
                    active.iter().any(|name| name == Scenario::PARKING),
                )));
            }
            Input::LaneletRoute => {
                // It is latched, and may be older than any transform.
                let LaneletRoute { header, goal_pose: pose, .. } = decode(bytes)?;
                Framed::Goal(msg::PoseStamped {
                    header: msg::Header::new(0, &header.frame_id),
                    pose,
                })
            }
            Input::PredictedObjects => {
                Framed::Obstacles(Arc::new(objects::obstacles(decode(bytes)?)?))
            }
            Input::Map | Input::LocalMap => Framed::Map(topic, grid(bytes)?),
            Input::SpeedMask => Framed::Latched(Reading::SpeedMask(grid(bytes)?)),
            Input::KeepOutMask => Framed::Latched(Reading::KeepOutMask(grid(bytes)?)),
            Input::Areas => Framed::Latched(Reading::Areas(Arc::new(decode(bytes)?))),
            Input::SpeedZones => Framed::Latched(Reading::SpeedZones(Arc::new(decode(bytes)?))),
            Input::Plan | Input::Nav2Path => Framed::Plan(decode(bytes)?, Path::default(), None),
            Input::Route => Framed::route(decode(bytes)?)?,
            Input::Mission => Framed::mission(decode(bytes)?)?,
            Input::Obstacles => Framed::Obstacles(Arc::new(decode(bytes)?)),
            Input::Points => Framed::Points(Arc::new(Cloud::new(decode(bytes)?)?)),
            Input::Scan => Framed::Points(Arc::new(Cloud::of_scan(&decode(bytes)?)?)),
            Input::GoalPose => Framed::Goal(decode(bytes)?),
            Input::Odom => Framed::Odom(Box::new(decode(bytes)?)),
        };
        Ok(match framed {
            // It needs no frame, so nothing can keep it waiting.
            Framed::Plan(path, ..) if path.poses.is_empty() => {
                Decoded::Event(Received::Order(Order::Cancel))
            }
            framed => Decoded::Framed(framed),
        })
    }

    fn place(
        &mut self,
        stream: &Stream,
        held: &Held,
        patient: bool,
        settings: &InputSettings,
    ) -> Result<Option<Received>, InputError> {
        // A message that had to be resent may come after a newer one.
        let (stamp, newest) = (held.message.measured_at(), self.newest.get(stream));
        if let (Some(stamp), Some(&newest)) = (stamp, newest)
            && stamp < newest
            && CURRENT.contains(&(held.since - newest))
        {
            return Ok(None);
        }
        let placer =
            Placer { frames: &self.frames, settings, fix: self.fix, received: held.since, patient };
        let event = match &held.message {
            Framed::Odom(odometry) => {
                Some(Received::Odometry(placer.fix(odometry, &mut self.localisation)?))
            }
            message => {
                placer.place(message, |placed| self.surroundings.offer(placed, held.since))?
            }
        };
        self.faults.note_read(stream.0, event.is_none());
        if self.newest.len() >= MAX_STREAMS {
            self.newest.clear();
        }
        self.newest.extend(stamp.map(|stamp| (stream.clone(), stamp)));
        if let Some(Received::Odometry(fix)) = event {
            self.fix = Some(fix);
        }
        Ok(event)
    }
}

fn order(message: &msg::OperatorCommand) -> Result<Order, Invalid> {
    match message.command {
        msg::OperatorCommand::CANCEL => Ok(Order::Cancel),
        msg::OperatorCommand::PAUSE => Ok(Order::Pause),
        msg::OperatorCommand::RESUME => Ok(Order::Resume),
        other => Err(Invalid::new(format!("there is no command {other}"))),
    }
}
