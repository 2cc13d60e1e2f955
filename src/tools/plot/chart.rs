//! One quantity over time, against its limits.

use super::canvas::{Canvas, Font, GREY, PAPER, RED, RULE, Style, Xy, ticks};

/// A line chart whose axes fit what it is given.
pub(crate) struct Chart {
    title: String,
    unit: &'static str,
    lines: Vec<(Vec<Xy>, Style)>,
    limits: Vec<f64>,
    moments: Vec<f64>,
}

impl Chart {
    /// An empty chart of `title`, measured in `unit`, over seconds.
    pub(crate) fn new(title: &str, unit: &'static str) -> Self {
        Self { title: title.into(), unit, lines: vec![], limits: vec![], moments: vec![] }
    }

    /// Adds a curve through `[time, value]` points.
    pub(crate) fn line(mut self, points: impl IntoIterator<Item = Xy>, style: Style) -> Self {
        self.lines.push((points.into_iter().collect(), style));
        self
    }

    /// Adds dashed red levels. An infinite one is no limit, and is left out.
    pub(crate) fn limits(mut self, levels: impl IntoIterator<Item = f64>) -> Self {
        self.limits.extend(levels.into_iter().filter(|level| level.is_finite()));
        self
    }

    /// Adds upright rules at the given times.
    pub(crate) fn moments(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.moments.extend(times);
        self
    }

    pub(super) fn draw(&self, [width, height]: Xy) -> Canvas {
        let (right, top, bottom) = (width - 1.0, 24.0, height - 22.0);
        let points = || self.lines.iter().flat_map(|line| &line.0);
        let (first, last) = range(points().map(|point| point[0]), 0.0);
        let (low, high) =
            range(points().map(|point| point[1]).chain(self.limits.iter().copied()), 0.09);
        let levels = ticks(low, high, 6.0);
        let left =
            levels.iter().map(|level| Font::NOTE.width_of(&level.1) + 8.0).fold(40.0, f64::max);
        let x = |time: f64| left + (time - first) / (last - first) * (right - left);
        let y = |value: f64| bottom - (value - low) / (high - low) * (bottom - top);

        let mut canvas = Canvas::default();
        canvas.text([left, 14.0], &self.title, Font::LABEL);
        canvas.text([right, 14.0], self.unit, Font::NOTE.anchored("end"));
        canvas.rectangle([left, top], [right, bottom], Style::line(RULE, 1.0).filled(PAPER));
        for (value, label) in levels {
            canvas.line([[left, y(value)], [right, y(value)]], Style::line(RULE, 1.0));
            canvas.text([left - 6.0, y(value) + 4.0], &label, Font::NOTE.anchored("end"));
        }
        for (time, label) in ticks(first, last, width / 55.0) {
            canvas.line([[x(time), top], [x(time), bottom]], Style::line(RULE, 1.0));
            let anchor = if x(time) > right - 16.0 { "end" } else { "middle" };
            canvas.text(
                [x(time), bottom + 16.0],
                &format!("{label} s"),
                Font::NOTE.anchored(anchor),
            );
        }
        for &time in &self.moments {
            canvas.line([[x(time), top], [x(time), bottom]], Style::line(GREY, 1.0).dashed());
        }
        for &level in &self.limits {
            canvas.line([[left, y(level)], [right, y(level)]], Style::line(RED, 1.2).dashed());
        }
        for (points, style) in &self.lines {
            canvas.line(points.iter().map(|&[time, value]| [x(time), y(value)]), *style);
        }
        canvas
    }
}

/// A range that holds zero and every finite value, widened at both ends by a share of itself.
fn range(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) =
        finite.fold((0.0_f64, 0.0_f64), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if high - low < 1e-9 { (-1.0, 1.0) } else { (low, high) };
    (low - margin * (high - low), high + margin * (high - low))
}
