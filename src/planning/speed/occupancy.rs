//! When each stretch of a curve is taken by a moving obstacle.

use std::cell::OnceCell;

use crate::model::geometry::{Frame, Rect};
use crate::model::request::Request;
use crate::model::trajectory::{Curve, Profile, SpeedLimit, bisect};
use crate::model::vehicle::Gear;
use crate::model::world::Mover;
use crate::planning::problem::Problem;
use crate::verify::Escape;

/// s: how finely the ends of a taken time are found
const TICK: f64 = 0.05;

/// s: a place that is free for less than this may count as taken all the while.
const SHORTEST_GAP: f64 = 0.8;

/// vehicle widths by which the box round a cell may fall short of what the body sweeps in it.
const BULGE: f64 = 0.01;

/// Cells that are looked at together at first, and on a long leg before that.
const GROUP: usize = 8;
const BLOCK: usize = 16 * GROUP;

/// m after which a car has left its start.
const SET_OFF: f64 = 1e-6;

/// The times at which the body may not be in each cell of a leg. They count from the leg's start.
pub(super) struct Occupancy<'a> {
    cells: &'a [SpeedLimit],
    /// The body at the start of each cell, and the box that it sweeps from there to the cell's end.
    frames: Vec<Frame>,
    sweeps: Vec<Rect>,
    /// Each with the most margin that can be asked for near the start.
    movers: Vec<(Mover<'a>, f64)>,
    margin: f64,
    window: [f64; 2],
    problem: &'a Problem<'a>,
    /// By rising group. Standing at the start is a place of its own, with no length.
    visits: Vec<Visit>,
    /// s for which the car stands at the leg's end.
    dwell: f64,
}

/// One obstacle's times in one group of cells.
struct Visit {
    /// Encloses all of `taken`, so that most profiles are cleared by one look.
    whole: Taken,
    /// By rising cell. They are worked out when a profile first comes near.
    taken: OnceCell<Vec<Taken>>,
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

impl<'a> Occupancy<'a> {
    /// Looks at the times from `window[0]`, when the leg starts, to `window[1]`. `margin` is kept
    /// beyond what the proof asks for.
    pub fn new(
        cells: &'a [SpeedLimit],
        (gear, curve): (Gear, &Curve),
        window: [f64; 2],
        (margin, dwell): (f64, f64),
        problem: &'a Problem<'a>,
    ) -> Self {
        let (vehicle, start) = (&problem.request.vehicle, problem.request.start.pose.frame());
        let (body, escape) = (problem.request.body(), Escape::of(problem.request));
        // The start cannot move, so near it only half the room that it has is asked for.
        let room_at_start = |mover: &Mover| {
            let (usual, gap) = (
                mover.clearance(0.0, &problem.request.limits),
                mover.gap(0.0, &start, &body.bounds),
            );
            let escapes = escape.eased(usual, gap) < usual;
            if escapes { gap / 2.0 - usual } else { (gap - usual).max(0.0) / 2.0 }
        };
        let movers = problem.world.movers().map(|mover| (mover, room_at_start(&mover))).collect();
        let ends = cells.iter().map(|cell| cell.to);
        let frames: Vec<Frame> =
            [0.0].into_iter().chain(ends).map(|end| curve.frame_at(end, gear)).collect();
        let sweeps = frames
            .windows(2)
            .map(|ends| ends[0].relative(&ends[1]))
            .map(|moved| body.bounds.swept(&moved, &moved))
            .collect();
        let (margin, visits) = (margin + BULGE * vehicle.width, Vec::new());
        let empty = Self { cells, frames, sweeps, movers, margin, window, problem, visits, dwell };
        Self { visits: empty.find_visits(), ..empty }
    }

    fn find_visits(&self) -> Vec<Visit> {
        let (body, mut visits) = (self.problem.request.body().bounds, Vec::new());
        for mover in 0..self.movers.len() {
            let margin = self.margin_at(0, mover, 1e-3);
            self.find_times(mover, (&self.frames[0], &body), margin, self.window, |times| {
                let whole = Taken { cell: 0, place: [0.0, SET_OFF], mover, times };
                visits.push(Visit { whole, taken: vec![whole].into() });
            });
        }
        let mut near: Vec<usize> = (0..self.movers.len()).collect();
        for cell in (0..self.cells.len()).step_by(GROUP) {
            if cell % BLOCK == 0 && self.cells.len() > BLOCK {
                let block = self.around(cell..self.cells.len().min(cell + BLOCK));
                near = (0..self.movers.len())
                    .filter(|&it| self.stay(it, cell, &block).is_some())
                    .collect();
            }
            let group = self.group(cell);
            let place = [self.place(cell)[0], self.place(group.end - 1)[1]];
            let around = if near.is_empty() { continue } else { self.around(group) };
            for &mover in &near {
                let whole = self.stay(mover, cell, &around).map(|times| Taken {
                    cell,
                    place,
                    mover,
                    times,
                });
                visits.extend(whole.map(|whole| Visit { whole, taken: OnceCell::new() }));
            }
        }
        visits
    }

    /// The box round all that the body sweeps in `cells`, in the frame of the first.
    fn around(&self, cells: std::ops::Range<usize>) -> Rect {
        let frame = &self.frames[cells.start];
        Rect::around(cells.flat_map(|cell| {
            let seen = frame.relative(&self.frames[cell]);
            self.sweeps[cell].corners().map(|corner| seen.to_world(corner))
        }))
    }

    /// When `mover` first comes near `rect`, which is in the frame of `cell`, and when it last leaves.
    fn stay(&self, mover: usize, cell: usize, rect: &Rect) -> Option<[f64; 2]> {
        let mut stay = None;
        self.find_times(
            mover,
            (&self.frames[cell], rect),
            self.margin,
            self.window,
            |[from, to]| {
                stay.get_or_insert([from, to])[1] = to;
            },
        );
        stay
    }

    /// The times of a visit, cell by cell.
    fn taken<'b>(&self, Visit { whole, taken }: &'b Visit) -> &'b [Taken] {
        taken.get_or_init(|| {
            let (&Taken { mover, times: [comes, goes], .. }, [start, end]) = (whole, self.window);
            let (stay, mut taken) = ([start + comes, end.min(start + goes)], Vec::new());
            for cell in self.group(whole.cell) {
                let swept = (&self.frames[cell], &self.sweeps[cell]);
                let margin = self.margin_at(cell, mover, self.margin);
                self.find_times(mover, swept, margin, stay, |[from, to]| {
                    // It has left the cell when it has left the group.
                    let times = [from, to.min(goes)];
                    taken.push(Taken { cell, place: self.place(cell), mover, times });
                });
            }
            taken
        })
    }

    fn group(&self, first: usize) -> std::ops::Range<usize> {
        first..self.cells.len().min(first + GROUP)
    }

    fn place(&self, cell: usize) -> [f64; 2] {
        let to = if cell + 1 == self.cells.len() { f64::INFINITY } else { self.cells[cell].to };
        [self.cells[cell].from.max(SET_OFF), to]
    }

    /// As much of `margin` as can be asked for from `mover` in `cell`.
    fn margin_at(&self, cell: usize, mover: usize, margin: f64) -> f64 {
        let Request { start, vehicle, .. } = self.problem.request;
        let is_near_start =
            (self.frames[cell].origin - start.pose.position()).norm() < vehicle.length();
        if is_near_start { margin.min(self.movers[mover].1) } else { margin }
    }

    /// Reports each time within `[from, to]` in which `mover` leaves `rect` less than `margin`.
    /// The times that are given count from the plan's start, and those reported from the leg's.
    fn find_times(
        &self,
        mover: usize,
        (frame, rect): (&Frame, &Rect),
        margin: f64,
        [from, to]: [f64; 2],
        mut report: impl FnMut([f64; 2]),
    ) {
        let (mover, limits) = (&self.movers[mover].0, &self.problem.request.limits);
        let (closing, start) = (limits.clearance_growth, self.window[0]);
        let spare_at = |time: f64| {
            let seen = frame.relative(&mover.frame_at(time));
            room_to_spare(mover, &seen, rect, mover.clearance(time, limits) + margin)
        };
        // While the rectangle is taken: since when, and up to when that is sure.
        let (mut time, mut free_at, mut taken) = (from, from, None);
        while time < to {
            let spare = spare_at(time);
            let holds_for = mover.time_to_close(time, spare.abs(), closing);
            if spare <= 0.0 {
                // An overlap may show no depth, so the steps through it grow with the time already taken.
                let since = taken.map_or(free_at, |[since, _]: [f64; 2]| since);
                taken = Some([since, time + holds_for]);
                let step = holds_for.max(SHORTEST_GAP).max(0.03 * (time - since));
                time = if time < to - TICK { (time + step).min(to - TICK / 2.0) } else { to };
            } else if let Some([since, sure]) = taken.take() {
                // The search goes on from there, since the step may have passed over another time too.
                time = bisect(time, sure.min(time), TICK, |time| spare_at(time) > 0.0);
                report([since - start, time - start]);
            } else {
                free_at = time + holds_for;
                time = free_at.max(time + TICK);
            }
        }
        if let Some([since, _]) = taken {
            report([since - start, f64::INFINITY]);
        }
    }

    /// All that `profile` meets.
    pub fn conflicts(&self, profile: &Profile) -> impl Iterator<Item = Conflict> {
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
        near.flat_map(|visit| self.taken(visit)).filter(move |taken| meets(taken)).map(|taken| {
            Conflict {
                cell: taken.cell,
                mover: taken.mover,
                entered: profile.time_at(taken.place[0]),
                clears: taken.times[1],
            }
        })
    }

    /// When `profile` has left the last place before `conflict` that another obstacle will take.
    pub fn last_passed(&self, profile: &Profile, conflict: &Conflict) -> f64 {
        let is_passed_ahead = |taken: &&Taken| {
            taken.cell < conflict.cell && profile.at(taken.times[0]).distance > taken.place[1]
        };
        let may_be = |Visit { whole, .. }: &&Visit| {
            whole.cell < conflict.cell
                && whole.mover != conflict.mover
                && profile.at(whole.times[1]).distance > whole.place[0]
        };
        let mut groups = self.visits.chunk_by(|a, b| a.whole.cell == b.whole.cell).rev();
        let last = groups.find_map(|group| {
            let taken = group.iter().filter(may_be).flat_map(|visit| self.taken(visit));
            taken.filter(is_passed_ahead).max_by_key(|taken| taken.cell)
        });
        last.map_or(0.0, |taken| profile.time_at(taken.place[1]))
    }

    /// The first of the cells in a row before `conflict` that its obstacle takes, or will take.
    pub fn first_cell_of(&self, conflict: &Conflict) -> usize {
        let is_own = |Visit { whole, .. }: &&Visit| {
            whole.mover == conflict.mover && whole.cell <= conflict.cell
        };
        self.visits.iter().filter(is_own).flat_map(|visit| self.taken(visit)).rev().fold(
            conflict.cell,
            |first, taken| if taken.cell + 1 == first { taken.cell } else { first },
        )
    }
}

/// The gap from `rect` to the obstacle at `seen`, less the `required` one. Where a quicker estimate
/// shows the sign, that is given instead. It is never farther from zero than the truth.
fn room_to_spare(mover: &Mover, seen: &Frame, rect: &Rect, required: f64) -> f64 {
    let least = rect.point_contact(seen.origin).gap - mover.radius() - required;
    if least > mover.radius() / 2.0 {
        return least;
    }
    let vertices = || mover.outline().iter().map(|&vertex| seen.to_world(vertex));
    let gaps = vertices().map(|vertex| rect.point_contact(vertex).gap);
    let most = gaps.fold(f64::INFINITY, f64::min) - required;
    if most <= 0.0 {
        return most;
    }
    let around = Rect::around(vertices());
    let grown = Rect { half: rect.half + around.half, ..*rect };
    let least = grown.point_contact(around.centre).gap - required;
    if least > most / 2.0 { least } else { mover.gap_seen_at(seen, rect) - required }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::{Pose, Vec2};
    use crate::model::spline::Span;
    use crate::model::world::{Layer, Motion, Obstacle, TimedPose, World};
    use crate::planning::testing::with_problem;

    #[test]
    fn a_place_is_taken_each_time_that_something_darts_across_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        let curve = Curve::new(Vec2::zeros(), vec![Span::line(Vec2::zeros(), Vec2::x())]);
        for _ in 0..200 {
            // It crosses the car's axis half way between any two of these.
            let mut time = 0.0;
            let turn = |number: usize| {
                time += 0.2 + 0.5 * rng.f64();
                TimedPose { time, pose: Pose::new(1.0, [3.0, -3.0][number % 2], 0.0) }
            };
            let path: Vec<TimedPose> = (0..6).map(turn).collect();
            let darting =
                Obstacle { polygon: vec![[1.0, 3.0]], motion: Motion::Path(path.clone()) };
            let world = &World::new([Layer::obstacles(vec![darting]).unwrap()]);
            with_problem(|problem, _| {
                let (problem, leg) = (Problem { world, ..problem }, (Gear::Forward, &curve));
                let occupancy = Occupancy::new(&[], leg, [0.0, 10.0], (0.0, 0.0), &problem);
                for crossing in path.windows(2).map(|pair| (pair[0].time + pair[1].time) / 2.0) {
                    let mut taken = occupancy.visits.iter().map(|visit| visit.whole.times);
                    assert!(taken.any(|[from, to]| (from..=to).contains(&crossing)), "{path:?}");
                }
            });
        }
    }
}
