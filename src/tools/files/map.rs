//! A map as ROS's map_server reads one: a YAML file that names an image.

use std::path::{Path, PathBuf};

use image::{ColorType, DynamicImage, ImageDecoder};
use serde::Deserialize;

use super::{Error, InFile, beside, headings, map_image};
use crate::model::geometry::Pose;
use crate::model::world::{Grid, SpeedZone};
use crate::node::config::InputSettings;
use crate::node::files::{decode, yaml};

/// The occupancy of a cell that nothing is known about: −1 in an `OccupancyGrid`.
const UNKNOWN: u8 = 255;

/// The grey in which map savers write what was never explored.
const UNEXPLORED_GREY: f64 = 205.0;

/// Like map_server, this ignores keys that it does not know.
#[derive(Deserialize)]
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

/// A map that has been read.
pub(super) struct Map {
    description: Description,
    image: DynamicImage,
    /// Of the map's size and place, with every cell free.
    blank: Grid,
    /// The YAML file and the image.
    pub files: [PathBuf; 2],
}

impl Map {
    /// Loads the map that `file` describes. `blocked_outside` is for its [`Self::grid`].
    pub fn load(file: &Path, blocked_outside: bool) -> Result<Self, Error> {
        if image::ImageFormat::from_path(file).is_ok() {
            return Err(Error::new(
                file,
                "an image has no scale; name the YAML file that describes it",
            ));
        }
        let tree = yaml::read(file)?;
        let map: Description = decode(&tree).in_file(file)?;
        if ![0.0, map.free_thresh, map.occupied_thresh, 1.0].is_sorted() {
            return Err(Error::new(file, "expected 0 <= free_thresh <= occupied_thresh <= 1"));
        }
        // The one key that may be left out is the one whose misspelling would pass unnoticed.
        let is_slip = |key: &String| strsim::damerau_levenshtein(&key.to_lowercase(), "mode") <= 1;
        let mut keys = yaml::entries(&tree).map(|(key, _)| key);
        if let Some(key) = keys.find(is_slip).filter(|_| tree.get("mode").is_none()) {
            return Err(Error::new(file, format!("unknown key `{key}`; did you mean `mode`?")));
        }
        headings::check_radians("the origin's", map.origin[2]).in_file(file)?;
        let image_file = beside(file, &map.image);
        let unreadable = |error| {
            Error::new(
                file,
                format!("image {}: {}", image_file.display(), map_image::cause(&error)),
            )
        };
        let decoder = map_image::open(&image_file).map_err(unreadable)?;

        // The grid checks the size before any pixel is decoded.
        let ((width, height), [x, y, yaw]) = (decoder.dimensions(), map.origin);
        let (width, height, origin) = (width as usize, height as usize, Pose::new(x, y, yaw));
        let blank =
            Grid::new(width, height, map.resolution, origin, blocked_outside).in_file(file)?;
        let image = match DynamicImage::from_decoder(decoder).map_err(unreadable)? {
            image if [ColorType::L8, ColorType::La8, ColorType::Rgb8].contains(&image.color()) => {
                image
            }
            image => image.into_rgba8().into(),
        };
        Ok(Self { description: map, image, blank, files: [file.to_owned(), image_file] })
    }

    /// Shows `visit` each row from the bottom, with the `occupancy` of each pixel's grey.
    fn rows(&self, occupancy: impl Fn(f64) -> u8, mut visit: impl FnMut(usize, &[u8])) {
        let channels = usize::from(self.image.color().channel_count());
        let colours = channels - usize::from(self.image.color().has_alpha());
        let by_sum: Vec<u8> =
            (0..=255 * colours).map(|sum| occupancy(sum as f64 / colours as f64)).collect();
        let occupancy = |pixel: &[u8]| match pixel.split_at(colours) {
            (_, [0..=254]) => UNKNOWN,
            (colour, _) => by_sum[colour.iter().map(|&value| usize::from(value)).sum::<usize>()],
        };
        let (rows, mut cells) =
            (self.image.as_bytes().chunks_exact(self.blank.size().0 * channels), Vec::new());
        for (y, row) in rows.rev().enumerate() {
            cells.clear();
            match channels {
                // Most maps are grey, and a plain lookup reads those several times sooner.
                1 => cells.extend(row.iter().map(|&grey| by_sum[usize::from(grey)])),
                _ => cells.extend(row.chunks_exact(channels).map(occupancy)),
            }
            visit(y, &cells);
        }
    }

    /// The cells that are solid, judged as the node judges a map message.
    pub fn grid(&self, settings: &InputSettings) -> Grid {
        let Description { negate, ref mode, .. } = self.description;
        // A `free_thresh` over 0.196, which many savers write, would make unexplored space free.
        let is_unexplored = |grey| grey == UNEXPLORED_GREY && !negate && !matches!(mode, Mode::Raw);
        let occupancy = |grey| match self.description.occupancy(grey) {
            value if is_unexplored(grey) && !settings.blocks(value) => UNKNOWN,
            value => value,
        };
        let mut grid = self.blank.clone();
        self.rows(occupancy, |y, cells| {
            grid.set_row(y, cells, |cell| settings.blocks(cell));
            grid.mark_unknown(y, cells, |cell| cell == UNKNOWN);
        });
        grid
    }

    /// The map as a speed mask: an occupancy from 1 to 100 is that percentage of `full_speed`.
    pub fn speed_zones(&self, full_speed: f64) -> Result<Vec<SpeedZone>, Error> {
        let (mut cells, blank) = (Vec::new(), &self.blank);
        self.rows(|grey| self.description.occupancy(grey), |_, row| cells.extend_from_slice(row));
        if matches!(self.description.mode, Mode::Trinary) {
            let cause = "would limit no speed: a mask needs `mode: scale` or `mode: raw`";
            return Err(Error::new(&self.files[0], cause));
        }
        let frame = blank.origin().frame();
        Ok(SpeedZone::of_mask(&cells, blank.size().0, blank.resolution(), &frame, full_speed))
    }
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

    fn load_with(more: &str, image: &[u8]) -> Result<Map, Error> {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("map.yaml");
        fs::write(&file, format!("{DESCRIPTION}{more}")).unwrap();
        fs::write(folder.path().join("picture"), image).unwrap();
        Map::load(&file, true)
    }

    fn grid_of(image: &[u8]) -> Result<Grid, Error> {
        Ok(load_with("negate: 0", image)?.grid(&InputSettings::default()))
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
            let (map, mut rows) = (load_with(more, &image).unwrap(), Vec::new());
            map.rows(|grey| map.description.occupancy(grey), |_, row| rows.push(row.to_vec()));
            assert_eq!(rows, [expected], "{more}");
        }
    }

    #[test]
    fn other_keys_are_ignored_but_a_misspelt_mode_is_refused() {
        let error = |key| load_with(&format!("negate: 0\n{key}: raw"), b"P2 1 1 1 1").err();
        assert!(error("frame_id").is_none());
        assert!(error("mdoe").unwrap().to_string().contains("mean `mode`?"));
    }

    #[test]
    fn unexplored_grey_is_unknown_whatever_the_thresholds_say() {
        for more in ["negate: 0", "negate: 0\nmode: scale"] {
            let grid = load_with(more, b"P2 3 1 255 0 205 206").unwrap().grid(&Default::default());
            assert_eq!([0, 1, 2].map(|x| grid.is_blocked(x, 0)), [true, true, false]);
            assert_eq!([0, 1, 2].map(|x| grid.is_unknown(x, 0)), [false, true, false]);
        }
    }

    #[test]
    fn a_mask_gives_shares_of_the_full_speed() {
        let zones = |more, image: &[u8]| load_with(more, image).unwrap().speed_zones(8.0);
        let raw = zones("negate: 0\nmode: raw", b"P2 3 1 255 0 25 200").unwrap();
        assert!(matches!(&raw[..], [zone] if zone.max_speed == 2.0));
        // With `negate`, a light grey is the mild limit.
        let inverted = zones("negate: 1\nmode: scale", b"P2 1 1 10 5").unwrap();
        assert!((inverted[0].max_speed - 6.0).abs() < 0.1);
        let trinary = zones("negate: 0", b"P2 1 1 255 0").unwrap_err();
        assert!(trinary.to_string().contains("would limit no speed"));
    }

    #[test]
    fn an_image_that_is_cut_short_or_was_saved_as_text_is_refused_as_such() {
        let noise = GrayImage::from_fn(64, 64, |x, y| [(x * y * 37 % 251) as u8].into());
        for extension in ["pgm", "png", "bmp", "jpg"] {
            let whole = encoded(noise.clone(), extension);
            let message = grid_of(&whole[..whole.len() * 3 / 4]).unwrap_err().to_string();
            assert!(message.contains("cut short"), "{extension}: {message}");
        }
        let converted = grid_of(b"P5\r\n3 1\r\n255\r\n\r\n\r\n\r\n");
        assert!(converted.unwrap_err().to_string().contains("saved as text"));
    }

    fn corner_images() -> Vec<Vec<u8>> {
        let grey = DynamicImage::from(GrayImage::from_raw(2, 2, vec![0, 254, 254, 254]).unwrap());
        let ascii = b"P2\n# by hand\n2 2\n15\n0 15\n15 15\n".to_vec();
        let (colour, deep) = (encoded(grey.to_rgb8(), "bmp"), encoded(grey.to_luma16(), "png"));
        let windows = b"P5\r\n2 2\r\n255\r\n\0\xfe\xfe\xfe".to_vec();
        let others = ["pgm", "jpg", "tiff"].map(|extension| encoded(grey.clone(), extension));
        [ascii, windows, colour, deep].into_iter().chain(others).collect()
    }

    #[test]
    fn the_first_row_is_the_top_in_every_format() {
        let mut expected = Grid::new(2, 2, 0.5, Pose::new(1.0, 2.0, 0.3), true).unwrap();
        expected.set(0, 1, true);
        for image in corner_images() {
            assert_eq!(grid_of(&image).unwrap(), expected);
        }
    }

    #[test]
    fn a_huge_image_is_refused_by_its_header() {
        let error = grid_of(b"P5 20000 20000 255 ").unwrap_err();
        assert!(error.to_string().contains("20000 x 20000 cells"), "{error}");
    }

    #[test]
    fn a_damaged_image_gives_a_grid_or_an_error_that_names_the_map() {
        let images = corner_images();
        proptest!(seeded(200), |(which in 0..images.len(), damage in damage())| {
            if let Err(error) = grid_of(&damage.done_to(&images[which])) {
                prop_assert!(error.to_string().contains("map.yaml"));
            }
        });
    }
}
