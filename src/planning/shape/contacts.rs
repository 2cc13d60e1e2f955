//! Where the body that sweeps one span comes nearest to obstacles.
//!
//! The swept area is bounded by the traces of the four corners (the paper's zones Z₁ and Z₂), the
//! trace of the inner end of the rear axle (Z₃), and the body's own sides. Each of these keeps its
//! nearest obstacle only, so a wall weighs the same whether it is one edge or a hundred cells.

use crate::model::geometry::{Contact, Frame, Rect, Segment, Vec2};

/// Four corners, two sides, the axle's end and the bumper.
const PARTS: usize = 8;
const AXLE: usize = 6;
const BUMPER: usize = 7;

/// A contact at `u`, in the body's frame there.
#[derive(Clone, Copy, Debug)]
pub(super) struct SpanContact {
    pub u: f64,
    pub contact: Contact,
    /// The obstacle's point, if it is a vertex that the body passes between two poses.
    pub vertex: Option<Vec2>,
    /// The clearance that this obstacle asks for beyond the usual.
    pub extra: f64,
}

/// Collects the contacts of one span, from its poses at u = 0, ½ and 1.
pub(super) struct Contacts<'a> {
    body: Rect,
    range: f64,
    /// How much farther the leg takes the front bumper forward, and the rear bumper back.
    run_out: [f64; 2],
    /// Whether u = 0 and u = 1 are ends of the leg.
    ends: [bool; 2],
    /// For each half of the span and each part of the body: the least gap, and where among the
    /// `touches` its contact is, if that is under the range.
    gaps: [[f64; PARTS]; 2],
    places: [[u8; PARTS]; 2],
    touches: &'a mut Vec<SpanContact>,
}

impl<'a> Contacts<'a> {
    /// Gaps of `range` or more are of no interest. The contacts replace those in `touches`.
    pub fn new(
        body: Rect,
        range: f64,
        run_out: [f64; 2],
        ends: [bool; 2],
        touches: &'a mut Vec<SpanContact>,
    ) -> Self {
        touches.clear();
        let (gaps, places) = ([[range; PARTS]; 2], [[0; PARTS]; 2]);
        Self { body, range, run_out, ends, gaps, places, touches }
    }

    /// Takes an edge that is given in `frames[i]`'s parent frame while the body is at `frames[i]`.
    /// Outlines are closed, so each vertex is the `a` of some edge.
    pub fn add(&mut self, edge: &Segment, frames: &[Frame; 3], extra: f64) {
        let body = self.body;
        let seen =
            [edge.seen_from(&frames[0]), edge.seen_from(&frames[1]), edge.seen_from(&frames[2])];
        for (pose, edge) in seen.iter().enumerate().take(2 + usize::from(self.ends[1])) {
            self.add_at(pose, edge, extra);
        }
        for half in 0..2 {
            let track = Segment { a: seen[half].a, b: seen[half + 1].a };
            if body.axis_gap(&track) >= self.range + extra {
                continue;
            }
            let touch = |contact: Contact| {
                let u = (half as f64 + contact.fraction.min(0.999)) / 2.0;
                SpanContact { u, contact, vertex: (extra == 0.0).then_some(edge.a), extra }
            };
            body.corner_contacts(&track, |contact| {
                self.keep(self.part_at(&contact), touch(contact))
            });
            let fraction = track.a.x / (track.a.x - track.b.x);
            if (0.0..1.0).contains(&fraction) && body.centre.x.abs() <= body.half.x {
                let contact = self.side_contact(track.a.lerp(&track.b, fraction));
                self.keep(AXLE, touch(Contact { fraction, ..contact }));
            }
        }
    }

    /// Takes an edge as it is seen from one of the three poses, and for that pose alone.
    #[inline(always)]
    pub fn add_at(&mut self, pose: usize, edge: &Segment, extra: f64) {
        let body = self.body;
        if body.axis_gap(edge) >= self.range + extra {
            return;
        }
        let touch = |contact| SpanContact { u: pose as f64 / 2.0, contact, vertex: None, extra };
        body.corner_contacts(edge, |contact| self.keep(self.part_at(&contact), touch(contact)));
        let contact = self.vertex_contact(edge.a);
        let part = self.part_at(&contact);
        if part != BUMPER || (pose != 1 && self.ends[pose / 2]) {
            self.keep(part, touch(contact));
        }
    }

    /// A vertex inside the body leaves by a bumper only if stopping short is the smaller change.
    fn vertex_contact(&self, vertex: Vec2) -> Contact {
        let contact = self.body.point_contact(vertex);
        if contact.gap >= 0.0 || contact.normal.y != 0.0 {
            return contact;
        }
        let side = self.side_contact(vertex);
        let deepest = contact.gap - self.run_out[usize::from(contact.normal.x > 0.0)];
        if side.gap > deepest { side } else { contact }
    }

    fn side_contact(&self, vertex: Vec2) -> Contact {
        let (Rect { centre, half }, aside) = (self.body, vertex.y - self.body.centre.y);
        let (gap, side) = (aside.abs() - half.y, aside.signum());
        let point = Vec2::new(vertex.x, centre.y + side * half.y);
        Contact { gap, point, normal: Vec2::new(0.0, -side), fraction: 0.0 }
    }

    fn part_at(&self, contact: &Contact) -> usize {
        let offset = contact.point - self.body.centre;
        let inside = self.body.half - offset.abs();
        let right = usize::from(offset.y < 0.0);
        match (inside.x < 1e-9, inside.y < 1e-9) {
            (true, true) => 2 * usize::from(offset.x < 0.0) + right,
            (false, _) => 4 + right,
            (true, false) => BUMPER,
        }
    }

    fn keep(&mut self, part: usize, touch: SpanContact) {
        let (half, gap) = (usize::from(touch.u >= 0.5), touch.contact.gap - touch.extra);
        let (least, place) = (&mut self.gaps[half][part], &mut self.places[half][part]);
        if gap < *least {
            if std::mem::replace(least, gap) < self.range {
                self.touches[usize::from(*place)] = touch;
            } else {
                *place = self.touches.len() as u8;
                self.touches.push(touch);
            }
        }
    }
}
