//! Shapes and text in pixel coordinates as SVG, and the palette.

use std::fmt::{self, Display, Formatter};

pub(crate) const INK: &str = "#1e293b";
pub(crate) const GREY: &str = "#64748b";
pub(crate) const BLUE: &str = "#2563eb";
pub(crate) const ORANGE: &str = "#ea580c";
pub(crate) const GREEN: &str = "#059669";
pub(crate) const RED: &str = "#dc2626";
pub(crate) const VIOLET: &str = "#9333ea";
pub(super) const RULE: &str = "#e2e8f0";
pub(super) const PAPER: &str = "#f8fafc";
pub(super) const WHITE: &str = "#ffffff";

/// A place as `[x, y]`.
pub(crate) type Xy = [f64; 2];

/// How a shape is painted. Widths are in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(super) stroke: Option<&'static str>,
    pub(super) width: f64,
    pub(super) dashed: bool,
    pub(super) fill: Option<&'static str>,
    pub(super) opacity: f64,
}

impl Style {
    pub(crate) const fn line(colour: &'static str, width: f64) -> Self {
        Self { stroke: Some(colour), width, dashed: false, fill: None, opacity: 1.0 }
    }

    pub(crate) const fn area(colour: &'static str) -> Self {
        Self { stroke: None, ..Self::line(colour, 0.0) }.filled(colour)
    }

    pub(crate) const fn filled(self, fill: &'static str) -> Self {
        Self { fill: Some(fill), ..self }
    }

    pub(crate) const fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    pub(crate) const fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    pub(super) fn is_area(self) -> bool {
        self.fill.is_some()
    }
}

/// How text is set.
#[derive(Clone, Copy)]
pub(super) struct Font {
    pub(super) size: f64,
    pub(super) colour: &'static str,
    pub(super) weight: u32,
    /// `start`, `middle` or `end`.
    pub(super) anchor: &'static str,
}

impl Font {
    pub(super) const NOTE: Self = Self { size: 12.0, colour: GREY, weight: 400, anchor: "start" };
    pub(super) const LABEL: Self = Self { size: 13.0, colour: INK, weight: 600, anchor: "start" };

    pub(super) const fn anchored(self, anchor: &'static str) -> Self {
        Self { anchor, ..self }
    }

    /// A generous guess, since the viewer chooses the typeface.
    pub(super) fn width_of(self, text: &str) -> f64 {
        0.55 * self.size * text.chars().count() as f64
    }
}

/// As attributes.
impl Display for Style {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { width, opacity, .. } = self;
        let [fill, stroke] = [self.fill, self.stroke].map(|colour| colour.unwrap_or("none"));
        let dashes = if self.dashed { r#" stroke-dasharray="5 4""# } else { "" };
        write!(
            f,
            r#"fill="{fill}" stroke="{stroke}" stroke-width="{width}" opacity="{opacity:.2}"{dashes}"#
        )
    }
}

/// SVG elements, the lowest first.
#[derive(Clone, Default)]
pub(super) struct Canvas(String);

impl Canvas {
    /// Draws several outlines as one shape, so that a faded fill is even where they overlap.
    pub(super) fn shapes<P: IntoIterator<Item = Xy>>(
        &mut self,
        outlines: impl IntoIterator<Item = P>,
        closed: bool,
        style: Style,
    ) {
        let tidy = |outline: P| {
            let finite = outline.into_iter().filter(|point| point.iter().all(|c| c.is_finite()));
            // Renderers give up on shapes that reach absurdly far outside the picture.
            let round = |c: f64| (c.clamp(-1e6, 1e6) * 10.0).round() / 10.0;
            let mut points: Vec<Xy> = finite.map(|point| point.map(round)).collect();
            points.dedup();
            points
        };
        let mut path = String::new();
        for points in outlines.into_iter().map(tidy).filter(|points| !points.is_empty()) {
            let points: Vec<_> = points.iter().map(|[x, y]| format!("{x} {y}")).collect();
            path += &format!("M{}{}", points.join(" "), if closed { "Z" } else { "" });
        }
        if !path.is_empty() {
            self.add(format!(r#"<path d="{path}" {style}/>"#));
        }
    }

    pub(super) fn line(&mut self, points: impl IntoIterator<Item = Xy>, style: Style) {
        self.shapes([points], false, style);
    }

    pub(super) fn rectangle(&mut self, [x0, y0]: Xy, [x1, y1]: Xy, style: Style) {
        self.shapes([[[x0, y0], [x1, y0], [x1, y1], [x0, y1]]], true, style);
    }

    pub(super) fn circle(&mut self, [x, y]: Xy, radius: f64, style: Style) {
        self.add(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {style}/>"#));
    }

    /// Writes `text` at a place on its baseline.
    pub(super) fn text(&mut self, [x, y]: Xy, text: &str, font: Font) {
        let Font { size, colour, weight, anchor } = font;
        self.add(format!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" font-weight="{weight}" fill="{colour}" text-anchor="{anchor}">{}</text>"#,
            escape(text)
        ));
    }

    /// Draws another canvas with its origin at a place, clipped to a size.
    pub(super) fn inset(&mut self, [x, y]: Xy, [width, height]: Xy, Self(inner): Self) {
        let frame = format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#);
        self.add(format!("<svg {frame}>\n{inner}</svg>"));
    }

    /// A whole document on a white ground.
    pub(super) fn document(&self, [width, height]: Xy) -> String {
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="Helvetica, Arial, Liberation Sans, sans-serif" stroke-linejoin="round" stroke-linecap="round">
<rect width="100%" height="100%" rx="10" fill="{WHITE}"/>
{}</svg>
"#,
            self.0
        )
    }

    fn add(&mut self, element: String) {
        self.0.extend([&element, "\n"]);
    }
}

/// Makes any text safe as the content of an XML or HTML element or attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        match c {
            '<' | '>' | '&' | '"' | '\'' | '\n' => safe += &format!("&#{};", u32::from(c)),
            // XML cannot hold these, even escaped.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            _ => safe.push(c),
        }
    }
    safe
}

/// Round values between `low` and `high`, about `count` of them, each with its label.
pub(super) fn ticks(low: f64, high: f64, count: f64) -> Vec<(f64, String)> {
    let rough = (high - low) / count;
    let decade = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0)
        * decade;
    let decimals = (-step.log10()).ceil().clamp(0.0, 12.0) as usize;
    let values = (0..=count as u32).map(|index| ((low / step).ceil() + f64::from(index)) * step);
    let labelled = values.filter(|value| *value <= high).map(|value| {
        let label = format!("{value:.decimals$}");
        // 3 × 0.2 is not 0.6, but the label's own value is.
        (label.parse().unwrap_or(value), label)
    });
    labelled.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_text_is_inert() {
        assert_eq!(escape("<b a='&'>\u{1}"), "&#60;b a=&#39;&#38;&#39;&#62; ");
    }

    #[test]
    fn ticks_are_round_and_never_minus_zero() {
        let labels =
            |low, high| ticks(low, high, 5.0).into_iter().map(|tick| tick.1).collect::<Vec<_>>();
        assert_eq!(labels(-0.22, 0.22), ["-0.2", "-0.1", "0.0", "0.1", "0.2"]);
        assert_eq!(labels(-1.0, 16.3), ["0", "5", "10", "15"]);
        assert_eq!(ticks(0.0, 1.9, 10.0)[3].0.to_string(), "0.6");
        assert!(labels(3.0, 3.0).is_empty());
    }
}
