//! A map as ROS's map_server reads one: a YAML file that names an image.

use std::path::{Path, PathBuf};

use image::{ColorType, DynamicImage, ImageDecoder, ImageReader};
use serde::Deserialize;

use super::error::{Error, InFile};
use super::{text, yaml};
use crate::model::geometry::Pose;
use crate::model::world::Grid;

/// The occupancy of a cell that nothing is known about: −1 in an `OccupancyGrid`.
const UNKNOWN: u8 = 255;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    image: String,
    resolution: f64,
    origin: [f64; 3],
    negate: bool,
    occupied_thresh: f64,
    free_thresh: f64,
    #[serde(default)]
    mode: Mode,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Mode {
    #[default]
    Trinary,
    Scale,
    Raw,
}

impl Description {
    /// The occupancy, 0 to 100 or [`UNKNOWN`], of an opaque pixel whose `grey` is 0 to 255.
    fn occupancy(&self, grey: f64) -> u8 {
        let p = if self.negate { grey / 255.0 } else { 1.0 - grey / 255.0 };
        let (free, occupied) = (self.free_thresh, self.occupied_thresh);
        match self.mode {
            Mode::Raw if grey.round() <= 100.0 => grey.round() as u8,
            Mode::Raw => UNKNOWN,
            _ if p >= occupied => 100,
            _ if p <= free => 0,
            Mode::Trinary => UNKNOWN,
            Mode::Scale => (100.0 * (p - free) / (occupied - free)).round() as u8,
        }
    }
}

/// Loads the map that `file` describes, and says which image that was. `blocks` decides on each
/// cell by the occupancy that map_server would publish for it.
pub(super) fn load(
    file: &Path,
    blocks: impl Fn(u8) -> bool,
    blocked_outside: bool,
) -> Result<(Grid, PathBuf), Error> {
    if image::ImageFormat::from_path(file).is_ok() {
        return Err(Error::new(
            file,
            "an image has no scale; name the YAML file that describes it",
        ));
    }
    let map: Description = yaml::read(file)?.decode().in_file(file)?;
    if ![0.0, map.free_thresh, map.occupied_thresh, 1.0].is_sorted() {
        return Err(Error::new(file, "expected 0 <= free_thresh <= occupied_thresh <= 1"));
    }
    let image_file = text::beside(file, &map.image);
    let unreadable = |cause: image::ImageError| {
        Error::new(file, format!("image {}: {cause}", image_file.display()))
    };
    let decoder = open(&image_file).map_err(unreadable)?;

    // The grid checks the size before any pixel is decoded.
    let ((width, height), [x, y, yaw]) = (decoder.dimensions(), map.origin);
    let (width, height) = (width as usize, height as usize);
    let mut grid = Grid::new(width, height, map.resolution, Pose::new(x, y, yaw), blocked_outside)
        .in_file(file)?;
    let image = match DynamicImage::from_decoder(decoder).map_err(unreadable)? {
        image if [ColorType::L8, ColorType::La8, ColorType::Rgb8].contains(&image.color()) => image,
        image => image.into_rgba8().into(),
    };

    let (channels, has_alpha) =
        (usize::from(image.color().channel_count()), image.color().has_alpha());
    let colours = channels - usize::from(has_alpha);
    let by_sum: Vec<bool> =
        (0..=255 * colours).map(|sum| blocks(map.occupancy(sum as f64 / colours as f64))).collect();
    let is_blocked = |pixel: &[u8]| match pixel.split_at(colours) {
        (_, [0..=254]) => blocks(UNKNOWN),
        (colour, _) => by_sum[colour.iter().map(|&value| usize::from(value)).sum::<usize>()],
    };
    let mut cells = Vec::new();
    for (y, row) in image.as_bytes().chunks_exact(width * channels).rev().enumerate() {
        cells.clear();
        cells.extend(row.chunks_exact(channels).map(is_blocked));
        grid.set_row(y, &cells, |blocked| blocked);
    }
    Ok((grid, image_file))
}

fn open(file: &Path) -> image::ImageResult<impl ImageDecoder> {
    ImageReader::open(file)?.with_guessed_format()?.into_decoder()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use image::{GrayAlphaImage, GrayImage};
    use proptest::prelude::*;

    use super::*;
    use crate::tools::files::damage::{damage, seeded};

    const DESCRIPTION: &str = "image: picture\nresolution: 0.5\norigin: [1, 2, 0.3]\noccupied_thresh: 0.6\nfree_thresh: 0.2\n";

    fn encoded(image: impl Into<DynamicImage>, extension: &str) -> Vec<u8> {
        let mut bytes = std::io::Cursor::new(Vec::new());
        image
            .into()
            .write_to(&mut bytes, image::ImageFormat::from_extension(extension).unwrap())
            .unwrap();
        bytes.into_inner()
    }

    fn load_with(more: &str, image: &[u8], blocks: impl Fn(u8) -> bool) -> Result<Grid, Error> {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("map.yaml");
        fs::write(&file, format!("{DESCRIPTION}{more}")).unwrap();
        fs::write(folder.path().join("picture"), image).unwrap();
        load(&file, blocks, true).map(|loaded| loaded.0)
    }

    #[test]
    fn each_mode_means_what_it_does_to_map_server() {
        let pixels = vec![0, 255, 60, 255, 153, 255, 254, 255, 254, 254];
        let image = encoded(GrayAlphaImage::from_raw(5, 1, pixels).unwrap(), "png");
        for (more, expected) in [
            ("negate: 0", [100, 100, UNKNOWN, 0, UNKNOWN]),
            ("negate: true", [0, UNKNOWN, 100, 100, UNKNOWN]),
            ("negate: 0\nmode: scale", [100, 100, 50, 0, UNKNOWN]),
            ("negate: 1\nmode: Raw", [0, 60, UNKNOWN, UNKNOWN, UNKNOWN]),
        ] {
            for (x, occupancy) in expected.into_iter().enumerate() {
                let grid = load_with(more, &image, |found| found == occupancy).unwrap();
                assert!(grid.is_blocked(x, 0), "{more}: cell {x}");
            }
        }
    }

    fn corner_images() -> Vec<Vec<u8>> {
        let grey = DynamicImage::from(GrayImage::from_raw(2, 2, vec![0, 254, 254, 254]).unwrap());
        let ascii = b"P2\n# by hand\n2 2\n15\n0 15\n15 15\n".to_vec();
        let (colour, deep) = (encoded(grey.to_rgb8(), "bmp"), encoded(grey.to_luma16(), "png"));
        vec![ascii, colour, deep, encoded(grey.clone(), "pgm"), encoded(grey, "jpg")]
    }

    #[test]
    fn the_first_row_is_the_top_in_every_format() {
        let mut expected = Grid::new(2, 2, 0.5, Pose::new(1.0, 2.0, 0.3), true).unwrap();
        expected.set(0, 1, true);
        for image in corner_images() {
            assert_eq!(
                load_with("negate: 0", &image, |occupancy| occupancy != 0).unwrap(),
                expected
            );
        }
    }

    #[test]
    fn a_huge_image_is_refused_by_its_header() {
        let error = load_with("negate: 0", b"P5 20000 20000 255 ", |_| true).unwrap_err();
        assert!(error.to_string().contains("20000 x 20000 cells"), "{error}");
    }

    #[test]
    fn a_damaged_image_gives_a_grid_or_an_error_that_names_the_map() {
        let images = corner_images();
        proptest!(seeded(200), |(which in 0..images.len(), damage in damage())| {
            if let Err(error) = load_with("negate: 0", &damage.done_to(&images[which]), |_| true) {
                prop_assert!(error.to_string().contains("map.yaml"));
            }
        });
    }
}
