//! A canvas as PNG, lettered with one of the machine's fonts.

use std::error::Error;
use std::io::Cursor;

use fontdb::{Database, Family, Query, Weight};
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Stroke,
    StrokeDash, Transform,
};
use ttf_parser::{Face, OutlineBuilder};

use super::canvas::{Canvas, DASHES, Element, Font, Style, Xy};

/// Pixels of the image for each of the canvas, so that it stays sharp on a dense screen.
const SCALE: f32 = 2.0;
/// In order of preference. The first three have the widths that the layout allows for.
const FAMILIES: [&str; 5] = ["Helvetica", "Arial", "Liberation Sans", "Noto Sans", "DejaVu Sans"];

pub(super) fn encode(canvas: &Canvas, size: Xy) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut fonts = Database::new();
    fonts.load_system_fonts();
    let load = |weight| {
        let query = Query { families: &FAMILIES.map(Family::Name), weight, ..Query::default() };
        let id = fonts.query(&query).or(fonts.faces().next().map(|face| face.id));
        id.and_then(|id| fonts.with_face_data(id, |data, index| (data.to_vec(), index)))
            .ok_or("a PNG needs a font, and none is installed; install one, or name an .svg file")
    };
    let (regular, bold) = (load(Weight::NORMAL)?, load(Weight::BOLD)?);
    let faces = [Face::parse(&regular.0, regular.1)?, Face::parse(&bold.0, bold.1)?];

    let mut pixmap = blank(size).ok_or("the picture is empty")?;
    pixmap.fill(Color::WHITE);
    draw(canvas, &mut pixmap, &faces);
    let (width, height, mut bytes) = (pixmap.width(), pixmap.height(), Cursor::new(Vec::new()));
    let (layout, format) = (image::ColorType::Rgba8, image::ImageFormat::Png);
    image::write_buffer_with_format(&mut bytes, pixmap.data(), width, height, layout, format)?;
    Ok(bytes.into_inner())
}

fn blank(size: Xy) -> Option<Pixmap> {
    let [width, height] = size.map(|side| (side as f32 * SCALE).round() as u32);
    Pixmap::new(width, height)
}

fn draw(canvas: &Canvas, pixmap: &mut Pixmap, faces: &[Face; 2]) {
    for element in &canvas.0 {
        let (path, style) = match element {
            Element::Shape(outlines, closed, style) => (shape(outlines, *closed), *style),
            Element::Circle([x, y], radius, style) => {
                (PathBuilder::from_circle(*x as f32, *y as f32, *radius as f32), *style)
            }
            Element::Text(place, text, font) => {
                let face = &faces[usize::from(font.weight > Font::NOTE.weight)];
                (lettering(*place, text, font, face), Style::area(font.colour))
            }
            Element::Inset(origin, size, inner) => {
                let Some(mut inset) = blank(*size) else { continue };
                draw(inner, &mut inset, faces);
                let [x, y] = origin.map(|c| (c as f32 * SCALE).round() as i32);
                let paint = PixmapPaint::default();
                pixmap.draw_pixmap(x, y, inset.as_ref(), &paint, Transform::identity(), None);
                continue;
            }
        };
        path.into_iter().for_each(|path| paint(pixmap, &path, style));
    }
}

fn shape(outlines: &[Vec<Xy>], closed: bool) -> Option<Path> {
    let mut path = PathBuilder::new();
    for outline in outlines {
        path.move_to(outline[0][0] as f32, outline[0][1] as f32);
        // The first point again, so that a single one has a line to be drawn as.
        outline.iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
        if closed {
            path.close();
        }
    }
    path.finish()
}

fn paint(pixmap: &mut Pixmap, path: &Path, style: Style) {
    let ink = |colour: &str| {
        let [_, red, green, blue] =
            u32::from_str_radix(&colour[1..], 16).unwrap_or(0).to_be_bytes();
        let mut paint = Paint::default();
        paint.set_color_rgba8(red, green, blue, (style.opacity * 255.0) as u8);
        paint
    };
    let scale = Transform::from_scale(SCALE, SCALE);
    if let Some(colour) = style.fill {
        pixmap.fill_path(path, &ink(colour), FillRule::Winding, scale, None);
    }
    if let Some(colour) = style.stroke {
        let stroke = Stroke {
            width: style.width as f32,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(DASHES.into(), 0.0).filter(|_| style.dashed),
            ..Stroke::default()
        };
        pixmap.stroke_path(path, &ink(colour), &stroke, scale, None);
    }
}

fn lettering([x, y]: Xy, text: &str, font: &Font, face: &Face) -> Option<Path> {
    let mut pen = Pen { path: PathBuilder::new(), advance: 0.0 };
    for glyph in text.chars().map(|c| face.glyph_index(c).unwrap_or_default()) {
        face.outline_glyph(glyph, &mut pen);
        pen.advance += f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
    }
    let size = font.size as f32 / f32::from(face.units_per_em());
    let before = match font.anchor {
        "middle" => pen.advance / 2.0,
        "end" => pen.advance,
        _ => 0.0,
    };
    let place = Transform::from_row(size, 0.0, 0.0, -size, x as f32 - before * size, y as f32);
    pen.path.finish()?.transform(place)
}

/// Collects the outlines of a line of glyphs, in the font's units.
struct Pen {
    path: PathBuilder,
    advance: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.advance + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.advance + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.advance + x1, y1, self.advance + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.advance + x1, y1, self.advance + x2, y2, self.advance + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
