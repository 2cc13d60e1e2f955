//! Fitting a delayed first-order response to what a car was told and what it did.

use super::Response;

/// m/s below which a yaw rate says too little of the steering, and motors stall.
const MOVING: f64 = 0.5;

/// m/s from which a steering angle is measured no better for more speed.
const WELL_MEASURED: f64 = 3.0;

/// A command, which holds from its time until the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Commanded {
    pub time: f64,
    pub speed: f64,
    pub steering: f64,
}

/// What the odometry said.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measured {
    pub time: f64,
    pub speed: f64,
    pub yaw_rate: f64,
}

/// Both are in the order of their times.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub commands: Vec<Commanded>,
    pub measurements: Vec<Measured>,
}

/// The straight line through weighted points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineFit {
    pub gain: f64,
    pub offset: f64,
    /// The mean square of what it leaves unexplained.
    pub error: f64,
    /// The standard deviation of the inputs.
    pub spread: f64,
    pub count: usize,
}

impl LineFit {
    /// Each point is an input, an output and a weight. None if the inputs do not vary.
    pub fn through(points: impl Iterator<Item = [f64; 3]>) -> Option<Self> {
        let (mut sums, mut count) = ([0.0; 6], 0);
        for [x, y, weight] in points {
            let terms = [1.0, x, y, x * x, x * y, y * y];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            count += 1;
        }
        let [_, x, y, xx, xy, yy] = sums.map(|sum| sum / sums[0]);
        let (variance, covariance) = (xx - x * x, xy - x * y);
        let gain = covariance / variance;
        let error = (yy - y * y - gain * covariance).max(1e-12);
        let spread = variance.sqrt();
        (variance > 1e-12).then_some(Self { gain, offset: y - gain * x, error, spread, count })
    }
}

impl History {
    /// The angle that the yaw rate shows, against the command as `response` delays it.
    pub fn steering(&self, response: &Response, wheelbase: f64) -> Option<LineFit> {
        let lag = |speed: f64| response.steering_lag + response.yaw_lag * speed.abs();
        let answers = self.answers(|command| command.steering, response.delay, lag);
        LineFit::through(answers.map(|(command, &Measured { speed, yaw_rate, .. })| {
            let base = wheelbase + response.understeer * speed * speed;
            [command, (yaw_rate * base / speed).atan(), speed.abs().min(WELL_MEASURED).powi(2)]
        }))
    }

    /// The same for the speed. Weak brakes are no delay, so hard braking is left out.
    pub fn drive(&self, response: &Response) -> Option<LineFit> {
        let answers = self.answers(|command| command.speed, response.delay, |_| response.drive_lag);
        let points = answers.filter(|(_, measured)| self.deceleration_at(measured.time) < 1.0);
        LineFit::through(points.map(|(command, measured)| [command, measured.speed, 1.0]))
    }

    /// m/s² that the car lost in the 0.3 s up to `time`.
    pub fn deceleration_at(&self, time: f64) -> f64 {
        let before = |time: f64| {
            let count = self.measurements.partition_point(|measured| measured.time <= time + 1e-6);
            self.measurements.get(count.saturating_sub(1)).copied().unwrap_or_default()
        };
        let (then, now) = (before(time - 0.3), before(time));
        (then.speed.abs() - now.speed.abs()) / (now.time - then.time).max(0.1)
    }

    /// For each measurement of a moving car, a `value` of the commands after a `delay` and a `lag`
    /// that goes by the speed.
    fn answers(
        &self,
        value: fn(&Commanded) -> f64,
        delay: f64,
        lag: impl Fn(f64) -> f64,
    ) -> impl Iterator<Item = (f64, &Measured)> {
        let first = self.commands.first().copied().unwrap_or_default();
        let (mut time, mut input, mut output) = (first.time, value(&first), value(&first));
        let mut commands = self.commands.iter().peekable();
        let later = self.measurements.iter().filter(move |measured| measured.time >= first.time);
        let answers = later.map(move |measured| {
            let mut advance = |until: f64, input: f64| {
                output = input
                    + (output - input) * ((time - until) / lag(measured.speed).max(1e-3)).exp();
                time = until;
            };
            while let Some(next) = commands.next_if(|next| next.time + delay <= measured.time) {
                advance(next.time + delay, std::mem::replace(&mut input, value(next)));
            }
            advance(measured.time, input);
            (output, measured)
        });
        answers.filter(|(_, measured)| measured.speed.abs() > MOVING)
    }
}
