//! Point clouds, flattened into grids.

use nalgebra::Point3;

use super::space::Rigid;
use crate::model::geometry::{Pose, Vec2};
use crate::model::invalid::Invalid;
use crate::model::vehicle::Vehicle;
use crate::model::world::Grid;
use crate::node::config::InputSettings;
use crate::node::messages::{PointCloud2, PointField};

/// The most points that a cloud may have.
const MAX_POINTS: u64 = 10_000_000;

/// A cloud whose layout has been checked, so that every point can be read.
#[derive(Debug)]
pub(super) struct Cloud {
    pub message: PointCloud2,
    /// Of x, y and z: the offset within a point, and the size.
    columns: [(usize, usize); 3],
}

impl Cloud {
    pub fn new(mut message: PointCloud2) -> Result<Self, Invalid> {
        let [width, height, step] =
            [message.width, message.height, message.point_step].map(u64::from);
        if width * height > MAX_POINTS {
            let cause =
                format!("the cloud has {width} x {height} points; the limit is {MAX_POINTS}");
            return Err(Invalid::new(cause));
        }
        if width * height == 0 {
            message.data.clear();
            return Ok(Self { message, columns: [(0, 4); 3] });
        }
        // Drivers and filters leave `row_step` wrong, so it counts only where rows are padded.
        let (bytes, packed) = (message.data.len() as u64, width * step);
        let row =
            if bytes == height * packed { packed } else { packed.max(message.row_step.into()) };
        if bytes != height * row {
            let cause =
                format!("the data has {bytes} bytes, but {height} rows of {row} were declared");
            return Err(Invalid::new(cause));
        }
        message.row_step = row as u32;
        let columns = [column(&message, "x")?, column(&message, "y")?, column(&message, "z")?];
        Ok(Self { message, columns })
    }

    fn points(&self) -> impl Iterator<Item = Point3<f64>> + '_ {
        let PointCloud2 { data, width, point_step, row_step, is_bigendian, .. } = &self.message;
        let rows = data.chunks_exact((*row_step).max(1) as usize);
        let records =
            rows.flat_map(|row| row.chunks_exact(*point_step as usize).take(*width as usize));
        records.map(|record| {
            self.columns.map(|(at, size)| read(&record[at..at + size], *is_bigendian)).into()
        })
    }

    /// The squares that hold an obstacle's points, for a cloud whose frame is at `placement` and a
    /// vehicle whose base frame is at `base`. With no `base`, heights count from z = 0 and there is
    /// no body to remove. The squares are fixed to the ground, so what stands still does not flicker.
    pub fn grid(
        &self,
        placement: &Rigid,
        base: Option<&Rigid>,
        vehicle: &Vehicle,
        settings: &InputSettings,
    ) -> Result<Grid, Invalid> {
        let &InputSettings { points_resolution: size, points_range: range, .. } = settings;
        let band = settings.points_min_height..=settings.points_max_height;
        let to_ground = placement.to_homogeneous();
        let to_base = base.map_or(*placement, |base| base.inv_mul(placement)).to_homogeneous();
        let body = vehicle.body();
        let counts = |point: &Point3<f64>| {
            let seen = to_base * point.to_homogeneous();
            let from_body =
                (Vec2::new(seen.x + settings.base_offset, seen.y) - body.centre).abs() - body.half;
            let around = from_body.max() > settings.points_body_margin && seen.xy().amax() <= range;
            seen.sum().is_finite() && band.contains(&seen.z) && (base.is_none() || around)
        };
        let cell =
            |point: Point3<f64>| ((to_ground * point.to_homogeneous()).xy() / size).map(f64::floor);
        let cells: Vec<Vec2> = self.points().filter(counts).map(cell).collect();

        let first = cells.first().copied().unwrap_or_default();
        let (low, high) =
            cells.iter().fold((first, first), |(low, high), cell| (low.inf(cell), high.sup(cell)));
        let span = (high - low).add_scalar(1.0);
        let mut grid =
            Grid::new(span.x as usize, span.y as usize, size, Pose::at(low * size, 0.0), false)?;
        for cell in cells {
            grid.set((cell.x - low.x) as usize, (cell.y - low.y) as usize, true);
        }
        Ok(grid)
    }
}

fn column(message: &PointCloud2, name: &str) -> Result<(usize, usize), Invalid> {
    let fault = |what: &str| Invalid::new(format!("the cloud's field `{name}` {what}"));
    let field = message
        .fields
        .iter()
        .find(|field| field.name == name)
        .ok_or_else(|| fault("is missing"))?;
    let size = match field.datatype {
        PointField::FLOAT32 => 4,
        PointField::FLOAT64 => 8,
        _ => return Err(fault("is neither float32 nor float64")),
    };
    if u64::from(field.offset) + size > message.point_step.into() {
        return Err(fault("reaches past point_step"));
    }
    Ok((field.offset as usize, size as usize))
}

fn read(bytes: &[u8], big_endian: bool) -> f64 {
    use byteorder::{BigEndian, ByteOrder, LittleEndian};
    match (bytes.len(), big_endian) {
        (4, false) => LittleEndian::read_f32(bytes).into(),
        (4, true) => BigEndian::read_f32(bytes).into(),
        (_, false) => LittleEndian::read_f64(bytes),
        (_, true) => BigEndian::read_f64(bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::world::{Layer, World};
    use crate::node::testing::cloud;

    #[test]
    fn reads_any_order_padding_and_byte_order() {
        let field = |name: &str, offset, datatype| PointField {
            name: name.into(),
            offset,
            datatype,
            count: 1,
        };
        let row = |x: f64, y: f32, z: f32| {
            [&z.to_be_bytes()[..], &[9; 3], &x.to_be_bytes(), &y.to_be_bytes(), &[9; 6]].concat()
        };
        let message = PointCloud2 {
            height: 2,
            width: 1,
            fields: vec![
                field("ring", 4, 2),
                field("z", 0, 7),
                field("y", 15, 7),
                field("x", 7, 8),
            ],
            is_bigendian: true,
            point_step: 20,
            row_step: 25,
            data: [row(1.0, 2.0, 3.0), row(4.0, 5.0, 6.0)].concat(),
            ..Default::default()
        };
        let points: Vec<_> = Cloud::new(message).unwrap().points().collect();
        assert_eq!(points, [Point3::new(1.0, 2.0, 3.0), Point3::new(4.0, 5.0, 6.0)]);
    }

    #[test]
    fn keeps_only_what_can_be_hit() {
        let (post, beside) = ([10.05, 0.05, 0.0], [0.05, 1.15, 0.0]);
        let dropped =
            [[8.05, 0.05, -0.95], [6.05, 0.05, 2.0], [2.05, 0.55, 0.0], [60.05, 0.05, 0.0]];
        let points =
            [&[post, beside, [f32::NAN, 0.0, 0.0], [f32::INFINITY; 3]][..], &dropped].concat();
        let (base, sensor) =
            (Rigid::translation(100.0, 0.0, 7.0), Rigid::translation(100.0, 0.0, 8.0));
        let cloud = Cloud::new(cloud("lidar", 0, &points)).unwrap();
        let grid = cloud.grid(&sensor, Some(&base), &Vehicle::default(), &InputSettings::default());
        let world = World::new([Layer::grid(grid.unwrap()).unwrap()]);
        let solid = |[x, y, _]: [f32; 3]| world.is_solid(Vec2::new(f64::from(x) + 100.0, y.into()));
        assert!(solid(post) && solid(beside));
        assert_eq!(dropped.map(solid), [false; 4]);
    }

    #[test]
    fn a_broken_layout_names_its_fault() {
        let fault = |spoil: fn(&mut PointCloud2)| {
            let mut message = cloud("map", 0, &[[0.0; 3]]);
            spoil(&mut message);
            Cloud::new(message).unwrap_err().to_string()
        };
        assert!(fault(|cloud| cloud.width = 2).contains("12 bytes"));
        assert!(fault(|cloud| cloud.width = u32::MAX).contains("limit"));
        assert!(fault(|cloud| cloud.fields[2].offset = 9).contains("point_step"));
        assert!(fault(|cloud| cloud.fields[1].name = "Y".into()).contains("`y` is missing"));
    }
}
