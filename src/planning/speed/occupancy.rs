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
    /// By rising group. Standing at the start is a place of its own, with no length.
    visits: Vec<Visit>,
    /// s for which the car stands at the leg's end.
    dwell: f64,
}

/// One obstacle's times in one group of cells.
struct Visit {
    /// Encloses all of `taken`, so that most profiles are cleared by one look.
    whole: Taken,
    /// By rising cell.
    taken: Vec<Taken>,
}

impl Visit {
    fn of(taken: Vec<Taken>) -> Option<Self> {
        let span = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a.min(c), b.max(d)];
        let whole = taken.iter().copied().reduce(|whole, part| Taken {
            place: span(whole.place, part.place),
            times: span(whole.times, part.times),
            ..whole
        })?;
        Some(Self { whole, taken })
    }
}

/// One obstacle's time in one place.
#[derive(Clone, Copy)]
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
        let (mut visits, mut times) = (Vec::new(), Vec::new());
        let taken_at = |cell: usize, place: [f64; 2], mover: usize| {
            move |times: [f64; 2]| Taken { cell, place, mover, times: times.map(|t| t - window[0]) }
        };
        let ends = cells.iter().map(|cell| cell.to);
        let frames: Vec<Frame> =
            [0.0].into_iter().chain(ends).map(|end| curve.frame_at(end, gear)).collect();
        for (number, (mover, room)) in movers.iter().enumerate() {
            let margin = margin_at(&frames[0], *room, 1e-3);
            add_taken_times(mover, &frames[0], &body, margin, window, problem, &mut times);
            visits.extend(Visit::of(
                times.drain(..).map(taken_at(0, [0.0, SET_OFF], number)).collect(),
            ));
        }
        let margin = margin + BULGE * vehicle.width;
        let sweeps: Vec<Rect> = frames
            .windows(2)
            .map(|ends| ends[0].relative(&ends[1]))
            .map(|moved| body.swept(&moved, &moved))
            .collect();
        for first in (0..cells.len()).step_by(GROUP) {
            let group = first..cells.len().min(first + GROUP);
            // One look at the box round a group tells when its cells are worth a look.
            let frame = &frames[first];
            let around = Rect::around(group.clone().flat_map(|cell| {
                let seen = frame.relative(&frames[cell]);
                sweeps[cell].corners().map(|corner| seen.to_world(corner))
            }));
            for (number, (mover, room)) in movers.iter().enumerate() {
                add_taken_times(mover, frame, &around, margin, window, problem, &mut times);
                let (Some(&[comes, _]), Some(&[_, goes])) = (times.first(), times.last()) else {
                    continue;
                };
                times.clear();
                let (stay, mut taken) = ([comes, goes.min(window[1])], Vec::with_capacity(GROUP));
                for cell in group.clone() {
                    let (frame, sweep) = (&frames[cell], &sweeps[cell]);
                    let margin = margin_at(frame, *room, margin);
                    add_taken_times(mover, frame, sweep, margin, stay, problem, &mut times);
                    // It has left the cell when it has left the group.
                    if goes < window[1] {
                        times.iter_mut().for_each(|[_, to]| *to = to.min(goes));
                    }
                    let to = if cell + 1 == cells.len() { f64::INFINITY } else { cells[cell].to };
                    let place = [cells[cell].from.max(SET_OFF), to];
                    taken.extend(times.drain(..).map(taken_at(cell, place, number)));
                }
                visits.extend(Visit::of(taken));
            }
        }
        Self { visits, dwell }
    }

    /// All that `profile` meets.
    pub fn conflicts<'a>(&'a self, profile: &'a Profile) -> impl Iterator<Item = Conflict> + 'a {
        // Where the car is when the obstacle comes and goes tells more cheaply than when it is where.
        let meets = move |&Taken { place: [from, to], times, .. }: &Taken| {
            let has_left = if to.is_finite() {
                profile.at(times[0]).distance > to
            } else {
                times[0] > profile.duration() + self.dwell
            };
            !has_left && profile.at(times[1]).distance >= from
        };
        let near = self.visits.iter().filter(move |visit| meets(&visit.whole));
        near.flat_map(|visit| &visit.taken).filter(move |taken| meets(taken)).map(|taken| {
            Conflict {
                cell: taken.cell,
                mover: taken.mover,
                entered: profile.time_at(taken.place[0]),
                clears: taken.times[1],
            }
        })
    }

    fn taken(&self) -> impl DoubleEndedIterator<Item = &Taken> {
        self.visits.iter().flat_map(|visit| &visit.taken)
    }

    /// When `profile` has left the last place before `conflict` that another obstacle will take.
    pub fn last_passed(&self, profile: &Profile, conflict: &Conflict) -> f64 {
        let is_passed_ahead = |taken: &&Taken| {
            taken.cell < conflict.cell
                && taken.mover != conflict.mover
                && profile.at(taken.times[0]).distance > taken.place[1]
        };
        let last = self.taken().filter(is_passed_ahead).max_by_key(|taken| taken.cell);
        last.map_or(0.0, |taken| profile.time_at(taken.place[1]))
    }

    /// The first of the cells in a row before `conflict` that its obstacle takes, or will take.
    pub fn first_cell_of(&self, conflict: &Conflict) -> usize {
        let own = self.taken().rev().filter(|taken| taken.mover == conflict.mover);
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
    let closing = limits.clearance_growth;
    let (mut time, mut free_at, mut since) = (from, from, None);
    while time < to {
        let seen = frame.relative(&mover.frame_at(time));
        let spare = room_to_spare(mover, &seen, rect, mover.clearance(time, limits) + margin);
        if spare <= 0.0 {
            since = since.or(Some(free_at));
            // An overlap may show no depth, so the steps through it grow with the time already taken.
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

/// The gap from `rect` to the obstacle at `seen`, less the `required` one. Where a quicker estimate
/// shows the sign, that is given instead. It is never farther from zero than the truth.
fn room_to_spare(mover: &Mover, seen: &Frame, rect: &Rect, required: f64) -> f64 {
    let least = rect.point_contact(seen.origin).gap - mover.radius() - required;
    if least > mover.radius() / 2.0 {
        return least;
    }
    let gaps = mover.outline().iter().map(|&vertex| rect.point_contact(seen.to_world(vertex)).gap);
    let most = gaps.fold(f64::INFINITY, f64::min) - required;
    if most <= 0.0 { most } else { mover.gap_seen_at(seen, rect) - required }
}
