//! Point clouds and laser scans, checked and read.

use nalgebra::{Point3, Vector3};

use crate::model::invalid::Invalid;
use crate::node::messages::{LaserScan, PointCloud2, PointField};
use crate::perception::FieldOfView;

/// The most points that a cloud may have.
const MAX_POINTS: u64 = 10_000_000;

/// A cloud whose layout has been checked, so that every point can be read.
#[derive(Debug)]
pub(super) struct Cloud {
    pub message: PointCloud2,
    /// What tells it from other sensors: its frame, and for a scan that it is one.
    pub sensor: String,
    /// Of x, y and z: the offset within a point, and the size.
    columns: [(usize, usize); 3],
    /// Of a scan: where it can see, and how many m far.
    pub scanner: Option<(FieldOfView, f64)>,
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
        let sensor = message.header.frame_id.trim_start_matches('/').to_owned();
        if width * height == 0 {
            message.data.clear();
            return Ok(Self { message, sensor, columns: [(0, 4); 3], scanner: None });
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
        Ok(Self { message, sensor, columns, scanner: None })
    }

    /// As REP 117 has it, minus infinity is something too near to measure, and any other range
    /// outside the scan's limits is no return.
    pub fn of_scan(scan: &LaserScan) -> Result<Self, Invalid> {
        let [first, step, nearest, farthest] =
            [scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max].map(f64::from);
        Invalid::unless_coordinates("an angle of the scan", &[first, step])?;
        Invalid::unless_within("the scan's range_min", nearest, 0.0, 1e4)?;
        Invalid::unless_within("the scan's range_max", farthest, nearest + 1e-3, f64::INFINITY)?;
        if scan.ranges.is_empty() {
            return Err(Invalid::new("the scan has no ranges"));
        }
        let (mut field, mut data) = (FieldOfView::default(), Vec::new());
        for (number, &range) in scan.ranges.iter().enumerate() {
            let (sin, cos) = (first + number as f64 * step).sin_cos();
            field.include(Vector3::new(cos, sin, 0.0) * farthest.min(1e4));
            let range = if range == f32::NEG_INFINITY { nearest } else { range.into() };
            if (nearest..farthest).contains(&range) {
                data.extend(
                    [cos * range, sin * range, 0.0]
                        .iter()
                        .flat_map(|&value| (value as f32).to_le_bytes()),
                );
            }
        }
        let sensor = format!("{} (scan)", scan.header.frame_id.trim_start_matches('/'));
        let (header, row_step) = (scan.header.clone(), data.len() as u32);
        let message = PointCloud2 {
            header,
            height: 1,
            width: row_step / 12,
            point_step: 12,
            row_step,
            data,
            ..Default::default()
        };
        Ok(Self {
            message,
            sensor,
            columns: [(0, 4), (4, 4), (8, 4)],
            scanner: Some((field, farthest)),
        })
    }

    pub fn points(&self) -> impl Iterator<Item = Point3<f64>> + '_ {
        let PointCloud2 { data, width, point_step, row_step, is_bigendian, .. } = &self.message;
        let rows = data.chunks_exact((*row_step).max(1) as usize);
        let records =
            rows.flat_map(|row| row.chunks_exact(*point_step as usize).take(*width as usize));
        let [x, y, z] = self.columns;
        records.map(move |record| {
            let value = |(at, size): (usize, usize)| read(&record[at..at + size], *is_bigendian);
            Point3::new(value(x), value(y), value(z))
        })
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

#[inline]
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
