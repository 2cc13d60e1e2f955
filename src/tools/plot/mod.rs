//! Pictures, as SVG or PNG.
//!
//! A [`Figure`] stacks a [`MapView`], which is a view from above in metres, and rows of [`Chart`]s:
//!
//! ```text
//! let mut scene = Scene::around(&vehicle, poses);
//! scene.world(&world);
//! scene.track("driven", poses, Style::line(BLUE, 2.0));
//! let error = Chart::new("Lateral error", "m").line(points, Style::line(BLUE, 2.0));
//! Figure::new(name, summary).scene(&scene).charts(&[error]).save(file)
//! ```

mod canvas;
mod chart;
mod figure;
mod plan;
#[cfg(feature = "tools")]
mod png;
mod scene;
mod world;

pub(crate) use canvas::{BLUE, GREEN, GREY, INK, ORANGE, RED, Style, escape};
pub(crate) use chart::Chart;
pub(crate) use figure::Figure;
pub(crate) use plan::{plan, summary};
pub(crate) use scene::MapView;
