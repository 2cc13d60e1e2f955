//! When each stretch of a curve is taken by a moving obstacle.

use crate::model::geometry::{Frame, Rect};
use crate::model::trajectory::{Curve, Profile, SpeedLimit};
use crate::model::vehicle::Gear;
use crate::model::world::Mover;
use crate::planning::problem::Problem;
use crate::verify::Escape;

/// s: how finely the ends of a taken time are found
const TICK: f64 = 0.05;

/// vehicle widths by which the box round a cell may fall short of what the body sweeps in it.
const BULGE: f64 = 0.01;

/// Cells that are looked at together at first.
const GROUP: usize = 8;

/// m after which a car has left its start.
const SET_OFF: f64 = 1e-6;

/// The times at which the body may not be in each cell of a leg. They count from the leg's start.
pub(super) struct Occupancy {
    /// By rising cell. Standing at the start is a place of its own, with no length.
    taken: Vec<Taken>,
    /// s for which the car stands at the leg's end.
    dwell: f64,
}

/// One obstacle's time in one place.
struct Taken {
    cell: usize,
    /// The distances along the leg. The last cell has no end.
    place: [f64; 2],
    mover: usize,
    times: [f64; 2],
}

/// The car is in a cell while an obstacle is.
pub(super) struct Conflict {
    pub cell: usize,
    pub mover: usize,
    /// When the car gets there.
    pub entered: f64,
    /// When the obstacle has left. Infinite if it stays.
    pub clears: f64,
}

impl Occupancy {
    /// Looks at the times from `window[0]`, when the leg starts, to `window[1]`. `margin` is kept
    /// beyond what the proof asks for.
    pub fn new(
        cells: &[SpeedLimit],
        (gear, curve): (Gear, &Curve),
        window: [f64; 2],
        (margin, dwell): (f64, f64),
        problem: &Problem,
    ) -> Self {
        let (vehicle, start) = (&problem.request.vehicle, problem.request.start.pose.frame());
        let (body, escape) = (vehicle.body(), Escape::of(problem.request));
        // The start cannot move, so near it only half the room that it has is asked for.
        let room_at_start = |mover: &Mover| {
            let (usual, gap) =
                (mover.clearance(0.0, &problem.request.limits), mover.gap(0.0, &start, &body));
            let escapes = escape.eased(usual, gap) < usual;
            if escapes { gap / 2.0 - usual } else { (gap - usual).max(0.0) / 2.0 }
        };
        let movers: Vec<_> =
            problem.world.movers().map(|mover| (mover, room_at_start(&mover))).collect();
        let margin_at = |frame: &Frame, room: f64, margin: f64| {
            let is_near_start = (frame.origin - start.origin).norm() < vehicle.length();
            if is_near_start { margin.min(room) } else { margin }
        };
        let (mut taken, mut times) = (Vec::new(), Vec::new());
        let mut add = |cell: usize, place: [f64; 2], mover: usize, times: &mut Vec<[f64; 2]>| {
            let from_start = times.drain(..).map(|times| times.map(|time| time - window[0]));
            taken.extend(from_start.map(|times| Taken { cell, place, mover, times }));
        };
        let ends = cells.iter().map(|cell| cell.to);
        let frames: Vec<Frame> =
            [0.0].into_iter().chain(ends).map(|end| curve.frame_at(end, gear)).collect();
        for (number, (mover, room)) in movers.iter().enumerate() {
            let margin = margin_at(&frames[0], *room, 1e-3);
            add_taken_times(mover, &frames[0], &body, margin, window, problem, &mut times);
            add(0, [0.0, SET_OFF], number, &mut times);
        }
        let margin = margin + BULGE * vehicle.width;
        let sweeps: Vec<Rect> = frames
            .windows(2)
            .map(|ends| ends[0].relative(&ends[1]))
            .map(|moved| body.swept(&moved, &moved))
            .collect();
        let mut visits = Vec::new();
        for first in (0..cells.len()).step_by(GROUP) {
            let group = first..cells.len().min(first + GROUP);
            // One look at the box round a group tells when its cells are worth a look.
            let frame = &frames[first];
            let around = Rect::around(group.clone().flat_map(|cell| {
                let seen = frame.relative(&frames[cell]);
                sweeps[cell].corners().map(|corner| seen.to_world(corner))
            }));
            visits.clear();
            for (number, (mover, _)) in movers.iter().enumerate() {
                add_taken_times(mover, frame, &around, margin, window, problem, &mut times);
                if let (Some([from, _]), Some([_, to])) = (times.first(), times.last()) {
                    visits.push((number, [*from, to.min(window[1])]));
                }
                times.clear();
            }
            for cell in group {
                let to = if cell + 1 == cells.len() { f64::INFINITY } else { cells[cell].to };
                for &(number, visit) in &visits {
                    let (mover, room) = &movers[number];
                    let margin = margin_at(&frames[cell], *room, margin);
                    add_taken_times(
                        mover,
                        &frames[cell],
                        &sweeps[cell],
                        margin,
                        visit,
                        problem,
                        &mut times,
                    );
                    // It has left the cell when it has left the group.
                    if visit[1] < window[1] {
                        times.iter_mut().for_each(|[_, to]| *to = to.min(visit[1]));
                    }
                    add(cell, [cells[cell].from.max(SET_OFF), to], number, &mut times);
                }
            }
        }
        Self { taken, dwell }
    }

    /// All that `profile` meets, nearest first.
    pub fn conflicts<'a>(&'a self, profile: &'a Profile) -> impl Iterator<Item = Conflict> + 'a {
        self.taken.iter().filter_map(move |&Taken { cell, place: [from, to], mover, times }| {
            // Where the car is when the obstacle comes and goes tells more cheaply than when it is where.
            let has_left = if to.is_finite() {
                profile.at(times[0]).distance > to
            } else {
                times[0] > profile.duration() + self.dwell
            };
            let meets = !has_left && profile.at(times[1]).distance >= from;
            meets.then(|| Conflict {
                cell,
                mover,
                entered: profile.time_at(from),
                clears: times[1],
            })
        })
    }

    /// When `profile` has left the last place before `conflict` that another obstacle will take.
    pub fn last_passed(&self, profile: &Profile, conflict: &Conflict) -> f64 {
        let is_passed_ahead = |taken: &&Taken| {
            taken.cell < conflict.cell
                && taken.mover != conflict.mover
                && profile.at(taken.times[0]).distance > taken.place[1]
        };
        self.taken
            .iter()
            .rfind(is_passed_ahead)
            .map_or(0.0, |taken| profile.time_at(taken.place[1]))
    }

    /// The first of the cells in a row before `conflict` that its obstacle takes, or will take.
    pub fn first_cell_of(&self, conflict: &Conflict) -> usize {
        let own = self.taken.iter().rev().filter(|taken| taken.mover == conflict.mover);
        own.fold(
            conflict.cell,
            |first, taken| if taken.cell + 1 == first { taken.cell } else { first },
        )
    }
}

fn add_taken_times(
    mover: &Mover,
    frame: &Frame,
    rect: &Rect,
    margin: f64,
    [from, to]: [f64; 2],
    problem: &Problem,
    times: &mut Vec<[f64; 2]>,
) {
    let limits = &problem.request.limits;
    let (closing, around) = (limits.clearance_growth, rect.half.norm() + mover.radius());
    let (mut time, mut free_at, mut since) = (from, from, None);
    while time < to {
        let seen = frame.relative(&mover.frame_at(time));
        let required = mover.clearance(time, limits) + margin;
        let mut spare = (seen.origin - rect.centre).norm() - around - required;
        if spare < around {
            spare = mover.gap_seen_at(&seen, rect) - required;
        }
        if spare <= 0.0 {
            since = since.or(Some(free_at));
            // Overlap shows no depth, so the steps through it grow with the time already taken.
            let taken = since.map_or(0.0, |since| time - since);
            time += mover.time_to_close(time, -spare, closing).max(TICK).max(0.03 * taken);
        } else {
            times.extend(since.take().map(|since| [since, time]));
            free_at = time + mover.time_to_close(time, spare, closing);
            time = free_at.max(time + TICK);
        }
    }
    times.extend(since.map(|since| [since, f64::INFINITY]));
}
