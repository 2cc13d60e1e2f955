//! An SVG document as PNG, lettered with one of the machine's fonts.

use std::error::Error;

use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg::fontdb::Database;
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree};

/// Pixels of the image for each of the document, so that it stays sharp on a dense screen.
const SCALE: f32 = 2.0;

pub(super) fn encode(svg: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut fonts = Database::new();
    fonts.load_system_fonts();
    let families = fonts.faces().flat_map(|face| &face.families).map(|(name, _)| name.clone());
    let family = families
        .min_by_key(|name| (!name.ends_with("Sans"), name.clone()))
        .ok_or("a PNG needs a font, and none is installed; install one, or name an .svg file")?;
    fonts.set_sans_serif_family(family);

    let font = &FontdbResolver::new(|| fonts);
    let tree = Tree::from_str(svg, &Options::default(), &Resolvers { font, ..Default::default() })?;
    let size = tree.size().to_int_size().scale_by(SCALE);
    let mut pixmap = size
        .and_then(|size| Pixmap::new(size.width(), size.height()))
        .ok_or("the picture is empty")?;
    pixmap.fill(Color::WHITE);
    resvg::render(&tree, Transform::from_scale(SCALE, SCALE), &mut pixmap.as_mut());
    Ok(pixmap.encode_png()?)
}
