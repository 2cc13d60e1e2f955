//! Distance as a function of time.

use super::SpeedChange;

/// How far along its curve the car is, and how that is changing. Speed is never negative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub distance: f64,
    pub speed: f64,
    pub acceleration: f64,
}

/// A time of constant jerk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Piece {
    pub start: f64,
    pub duration: f64,
    pub from: Progress,
    pub jerk: f64,
}

impl Piece {
    /// The progress `t` after the piece's start.
    pub fn at(&self, t: f64) -> Progress {
        let Progress { distance, speed, acceleration } = self.from;
        Progress {
            distance: distance + t * (speed + t * (acceleration / 2.0 + t * self.jerk / 6.0)),
            speed: speed + t * (acceleration + t * self.jerk / 2.0),
            acceleration: acceleration + t * self.jerk,
        }
    }

    pub fn end(&self) -> Progress {
        self.at(self.duration)
    }

    /// The exact least and greatest speed between two times after the piece's start.
    pub fn speed_range(&self, from: f64, to: f64) -> (f64, f64) {
        let turning = (-self.from.acceleration / self.jerk).max(from).min(to);
        let [a, b, c] = [from, turning, to].map(|t| self.at(t).speed);
        (a.min(b).min(c), a.max(b).max(c))
    }

    /// Two times after the piece's start, close together, between which it passes `distance`.
    pub(super) fn bracket(&self, distance: f64) -> (f64, f64) {
        const HALVINGS: u32 = 14;
        let (mut early, mut late, end) = (0.0, self.duration, self.end().distance);
        if distance <= self.from.distance {
            return (early, early);
        } else if distance >= end {
            return (late, late);
        }
        // At a steady acceleration the first guess is exact. Newton's method mostly mends the rest.
        // Near rest it does not, and halving takes over.
        let (width, way) =
            (self.duration / f64::from(1 << HALVINGS), distance - self.from.distance);
        let Progress { speed, acceleration, .. } = self.from;
        let mean = acceleration + self.jerk * self.duration / 3.0;
        let mut time = 2.0 * way / (speed + (speed * speed + 2.0 * mean * way).sqrt());
        for _ in 0..if self.jerk == 0.0 { 0 } else { 2 } {
            let progress = self.at(time);
            time += (distance - progress.distance) / progress.speed;
        }
        let guess = (time - width / 2.0, time + width / 2.0);
        if guess.0 >= early
            && guess.1 <= late
            && self.at(guess.0).distance < distance
            && distance <= self.at(guess.1).distance
        {
            return guess;
        }
        for _ in 0..HALVINGS {
            let middle = (early + late) / 2.0;
            (early, late) =
                if self.at(middle).distance < distance { (middle, late) } else { (early, middle) };
        }
        (early, late)
    }
}

/// A monotone time map made of pieces of constant jerk, from time 0 and distance 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pieces: Vec<Piece>,
    end: Progress,
}

impl Profile {
    /// A profile with no duration yet.
    pub fn starting_at(speed: f64) -> Self {
        Self { pieces: Vec::new(), end: Progress { speed, ..Progress::default() } }
    }

    /// A profile with no duration yet, that starts with an acceleration.
    pub fn starting_with(speed: f64, acceleration: f64) -> Self {
        Self { pieces: Vec::new(), end: Progress::moving(speed, acceleration) }
    }

    /// Goes on as `change` does for its first `duration` seconds.
    pub fn follow(&mut self, change: &SpeedChange, duration: f64) {
        for piece in change.pieces() {
            let duration = piece.duration.min(duration - piece.start);
            self.push(duration, piece.from.acceleration, piece.jerk);
        }
    }

    /// The part up to `time`.
    pub fn until(&self, time: f64) -> Self {
        let Progress { speed, acceleration, .. } = self.at(0.0);
        let mut part = Self::starting_with(speed, acceleration);
        part.extend(self, 0.0, time);
        part
    }

    /// Goes on for `duration`, with an acceleration that starts at the given one.
    pub fn push(&mut self, duration: f64, acceleration: f64, jerk: f64) {
        if duration > 0.0 {
            let from = Progress { acceleration, ..self.end };
            let piece = Piece { start: self.duration(), duration, from, jerk };
            self.end = piece.end();
            self.pieces.push(piece);
        }
    }

    /// Goes on as `other` does between two of its times.
    pub fn extend(&mut self, other: &Self, from: f64, to: f64) {
        for piece in &other.pieces {
            let (from, to) =
                ((from - piece.start).max(0.0), (to - piece.start).min(piece.duration));
            self.push(to - from, piece.at(from).acceleration, piece.jerk);
        }
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    pub fn duration(&self) -> f64 {
        self.pieces.last().map_or(0.0, |piece| piece.start + piece.duration)
    }

    pub fn end(&self) -> Progress {
        self.end
    }

    pub fn top_speed(&self) -> f64 {
        let top = |piece: &Piece| piece.speed_range(0.0, piece.duration).1;
        self.pieces.iter().map(top).fold(self.end.speed.abs(), f64::max)
    }

    pub fn at(&self, time: f64) -> Progress {
        let index = self.pieces.partition_point(|piece| piece.start <= time).saturating_sub(1);
        let within = |piece: &Piece| piece.at((time - piece.start).max(0.0).min(piece.duration));
        self.pieces.get(index).map_or(self.end, within)
    }

    /// The pieces that cover some of the stretch between two distances.
    fn over(&self, from: f64, to: f64) -> impl Iterator<Item = &Piece> {
        let first =
            self.pieces.partition_point(|piece| piece.from.distance < from).saturating_sub(1);
        let rest =
            self.pieces.iter().skip(first + 1).take_while(move |piece| piece.from.distance <= to);
        self.pieces.get(first).into_iter().chain(rest)
    }

    /// When the car first gets to `distance`, very nearly.
    pub fn time_at(&self, distance: f64) -> f64 {
        self.over(distance, distance)
            .next()
            .map_or(0.0, |piece| piece.start + piece.bracket(distance).0)
    }

    /// Whether the speed is surely at most `limit` everywhere between two distances.
    pub fn stays_under(&self, limit: f64, from: f64, to: f64) -> bool {
        self.over(from, to).all(|piece| {
            piece.speed_range(0.0, piece.duration).1 <= limit
                || piece.speed_range(piece.bracket(from).0, piece.bracket(to).1).1 <= limit
        })
    }
}
