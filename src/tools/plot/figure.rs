//! The layout of a picture: a heading, a scene with its legend, and a row of charts.

use std::path::Path;

use super::canvas::{Canvas, Font, INK, RULE, Style};
use super::{Chart, MapView};
use crate::tools::files::{self, Error, InFile};

const MARGIN: f64 = 24.0;
/// The width of everything between the margins, in pixels.
pub(super) const WIDTH: f64 = 1052.0;
const CHART_HEIGHT: f64 = 180.0;

/// A picture, laid out from top to bottom in the order of the calls.
pub(crate) struct Figure {
    canvas: Canvas,
    bottom: f64,
}

impl Figure {
    /// Starts a picture with a title, and a line of figures beside it.
    pub(crate) fn new(title: &str, summary: &str) -> Self {
        let mut canvas = Canvas::default();
        let title: String = title.chars().take(44).collect();
        canvas.text([MARGIN, 38.0], &title, Font { size: 20.0, colour: INK, ..Font::LABEL });
        canvas.text(
            [MARGIN + WIDTH, 38.0],
            summary,
            Font { size: 14.0, ..Font::NOTE.anchored("end") },
        );
        Self { canvas, bottom: 52.0 }
    }

    /// Adds a sentence in `colour`, on as many lines as it needs.
    pub(crate) fn remark(mut self, text: &str, colour: &'static str) -> Self {
        let (font, mut lines) = (Font { size: 14.0, colour, ..Font::NOTE }, Vec::<String>::new());
        for word in text.split_inclusive(' ') {
            match lines.last_mut() {
                Some(line) if font.width_of(line) + font.width_of(word) < WIDTH => *line += word,
                _ => lines.push(word.into()),
            }
        }
        for line in lines {
            self.canvas.text([MARGIN, self.bottom + 10.0], &line, font);
            self.bottom += 19.0;
        }
        self.bottom += 5.0;
        self
    }

    pub(crate) fn scene(mut self, scene: &MapView) -> Self {
        let (top, height) = (self.bottom, scene.height());
        for layer in [scene.canvas.clone(), scene.labels()] {
            self.canvas.inset([MARGIN, top], [WIDTH, height], layer);
        }
        self.canvas.rectangle(
            [MARGIN, top],
            [MARGIN + WIDTH, top + height],
            Style::line(RULE, 1.0),
        );
        let (mut x, mut y) = (MARGIN, top + height + 18.0);
        for (name, style) in scene.legend() {
            if x + 28.0 + Font::NOTE.width_of(name) > MARGIN + WIDTH {
                (x, y) = (MARGIN, y + 20.0);
            }
            if style.is_area() {
                self.canvas.rectangle([x, y - 5.0], [x + 20.0, y + 5.0], *style);
            } else {
                self.canvas.line([[x, y], [x + 22.0, y]], *style);
            }
            self.canvas.text([x + 28.0, y + 4.0], name, Font::NOTE);
            x += 38.0 + Font::NOTE.width_of(name);
        }
        self.bottom = y + 20.0;
        self
    }

    /// Adds charts side by side.
    pub(crate) fn charts(mut self, charts: &[Chart]) -> Self {
        const GAP: f64 = 18.0;
        let pitch = (WIDTH + GAP) / charts.len() as f64;
        let size = [pitch - GAP, CHART_HEIGHT];
        for (index, chart) in charts.iter().enumerate() {
            self.canvas.inset([MARGIN + pitch * index as f64, self.bottom], size, chart.draw(size));
        }
        self.bottom += CHART_HEIGHT + 10.0;
        self
    }

    /// Writes it as SVG, or as PNG if the name ends in `.png`.
    pub(crate) fn save(&self, file: &Path) -> Result<(), Error> {
        match files::extension(file).as_str() {
            #[cfg(feature = "tools")]
            "png" => files::write(file, &super::png::encode(&self.svg()).in_file(file)?),
            #[cfg(not(feature = "tools"))]
            "png" => Err(Error::new(file, "this build draws no PNG; name an .svg file")),
            _ => files::write(file, &self.svg()),
        }
    }

    /// The SVG document.
    pub(crate) fn svg(&self) -> String {
        self.canvas.document([WIDTH + 2.0 * MARGIN, self.bottom + 6.0])
    }
}
