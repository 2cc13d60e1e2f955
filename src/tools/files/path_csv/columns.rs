//! Which cells of a row are read, and as what.

use std::collections::BTreeMap;

use super::names::Quantity::{self, *};
use super::names::Title;
use super::table::{Table, number};
use crate::node::messages::Quaternion;
use crate::tools::files::headings::MAX_RADIANS;
use crate::tools::files::{excerpt, trajectory};

/// The columns of a table.
pub(super) struct Columns {
    /// The index of each that is read, and the size of its unit.
    read: BTreeMap<Quantity, (usize, f64)>,
    width: usize,
    comma_separated: bool,
}

impl Columns {
    pub fn of(table: &Table, warnings: &mut Vec<String>) -> Result<Self, String> {
        let (width, comma_separated) = (table.first.len(), table.separator == b',');
        let mut columns = Self { read: BTreeMap::new(), width, comma_separated };
        if table.has_header {
            columns.read_titles(&table.first, warnings)?;
        } else if width > 3 {
            return Err(format!("{width} columns and no header: add one that names x, y and yaw"));
        } else if table.first == ["0", "1", "2"][..width] {
            return Err("this may be a point or pandas' default header; put `x,y` or `x,y,yaw` \
                        above a point, or in place of the header"
                .into());
        } else {
            columns.read = [X, Y, Yaw].into_iter().zip((0..width).map(|at| (at, 1.0))).collect();
        }
        Ok(columns)
    }

    fn read_titles(&mut self, cells: &[String], warnings: &mut Vec<String>) -> Result<(), String> {
        let titles: Vec<_> = cells.iter().map(|cell| Title::of(cell)).collect();
        let has = |name: &str| titles.iter().any(|title| title.name == name);
        let mut unread = Vec::new();
        for (index, (title, cell)) in titles.iter().zip(cells).enumerate() {
            let is_component = title.name == "vx" && has("vy");
            let Some(quantity) = title.quantity().filter(|_| !is_component) else {
                unread.extend((!title.is_incidental()).then_some((title, excerpt(cell))));
                continue;
            };
            let no_unit = || format!("`{}` is in no unit for {}", excerpt(cell), quantity.name());
            let scale = title.scale(quantity).ok_or_else(no_unit)?;
            if self.read.insert(quantity, (index, scale)).is_some() {
                return Err(format!("two columns could be {}", quantity.name()));
            }
        }
        if !(self.has(Yaw) || self.has(Qz) && self.has(Qw)) {
            if [Qx, Qy, Qz, Qw].into_iter().any(|part| self.has(part)) {
                return Err("a quaternion needs the columns qz and qw".into());
            }
            if let Some((_, cell)) = unread.iter().find(|(title, _)| title.may_be_heading()) {
                return Err(format!(
                    "is `{cell}` the heading? If so, title it `yaw` or `yaw_deg`; if not, rename it"
                ));
            }
        }
        if cells == trajectory::COLUMNS {
            self.read.remove(&Speed);
            warnings.push(
                "a trajectory's speeds are no limits; to make them so, title them `max_speed`"
                    .into(),
            );
        } else if let Some((_, scale @ 1.0)) =
            self.read.get_mut(&Speed).filter(|_| has("change_flag"))
        {
            *scale = 1.0 / 3.6;
            warnings.push("the speeds are read in km/h, as in Autoware's waypoint files".into());
        }
        if !unread.is_empty() {
            let names: Vec<_> = unread.iter().map(|(_, cell)| format!("`{cell}`")).collect();
            warnings.push(format!(
                "ignored {}; a heading is titled `yaw`, a speed `speed`, and a lane's width `width`",
                excerpt(&names.join(", "))
            ));
        }
        Ok(())
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.read.contains_key(&quantity)
    }

    /// Takes the units from `cells` if they are the row of them that some loggers write. A dash
    /// stands for no unit.
    pub fn take_units(&mut self, cells: &[String]) -> bool {
        let with_unit = |(&quantity, &(index, old)): (&Quantity, &(usize, f64))| {
            let cell = cells.get(index).map_or("", String::as_str);
            let scale = match Title::of(cell) {
                unit if unit.is_unit() => unit.scale(quantity)?,
                _ if quantity > Y && !cell.contains(char::is_alphabetic) => old,
                _ => return None,
            };
            Some((quantity, (index, scale)))
        };
        let read: Option<_> = self.read.iter().map(with_unit).collect();
        read.map(|read| self.read = read).is_some() || cells.iter().all(|cell| cell == "-")
    }

    /// The value in SI, unless there is no such column or the cell is empty.
    fn value(&self, quantity: Quantity, cells: &[String]) -> Result<Option<f64>, String> {
        let Some(&(index, scale)) = self.read.get(&quantity) else { return Ok(None) };
        let Some(cell) = cells.get(index).filter(|cell| !cell.is_empty()) else { return Ok(None) };
        let is_ambiguous = self.comma_separated && could_be_thousands(cell);
        let value = number(cell).filter(|_| !is_ambiguous).ok_or_else(|| {
            format!("{} is `{}`; expected a number like 1234.5", quantity.name(), excerpt(cell))
        })?;
        if quantity == Yaw && scale == 1.0 && value.abs() > MAX_RADIANS {
            return Err(format!(
                "{value} is no yaw in radians; title the columns `x,y,yaw_deg` for degrees, or `x,y,z`"
            ));
        }
        Ok(Some(value * scale))
    }

    /// The value of a column that may be absent, but not empty.
    fn filled(&self, quantity: Quantity, cells: &[String]) -> Result<Option<f64>, String> {
        match self.value(quantity, cells)? {
            None if self.has(quantity) => Err(format!("{} is missing", quantity.name())),
            value => Ok(value),
        }
    }

    /// x, y and maybe yaw.
    pub fn pose(&self, cells: &[String]) -> Result<Vec<f64>, String> {
        if cells.len() > self.width {
            let (found, width) = (cells.len(), self.width);
            return Err(format!(
                "{found} cells in a table of {width} columns; are there decimal commas, or does it lack a header?"
            ));
        }
        let mut pose = Vec::new();
        for quantity in [X, Y, Yaw] {
            pose.extend(self.filled(quantity, cells)?);
        }
        if pose.len() == 2 && self.has(Qw) {
            let part = |part| self.filled(part, cells).map(Option::unwrap_or_default);
            let (x, y, z, w) = (part(Qx)?, part(Qy)?, part(Qz)?, part(Qw)?);
            if [x, y, z, w] == [0.0; 4] {
                return Err("the quaternion is zero".into());
            }
            pose.push(Quaternion { x, y, z, w }.yaw());
        }
        Ok(pose)
    }

    /// The speed in either gear.
    pub fn speed(&self, cells: &[String]) -> Result<Option<f64>, String> {
        Ok(self.value(Speed, cells)?.map(f64::abs))
    }

    /// s to stand at the row's pose. An empty cell and a zero are no stop.
    pub fn wait(&self, cells: &[String]) -> Result<Option<f64>, String> {
        Ok(self.value(Wait, cells)?.filter(|&wait| wait != 0.0))
    }

    /// How far the rear axle may be from the path, with the car's sides inside the lane.
    pub fn deviation(&self, cells: &[String], car_width: f64) -> Result<f64, String> {
        let mut least = f64::INFINITY;
        for (quantity, share, taken) in [
            (Deviation, 1.0, 0.0),
            (Width, 0.5, car_width / 2.0),
            (LeftWidth, 1.0, car_width / 2.0),
            (RightWidth, 1.0, car_width / 2.0),
        ] {
            let Some(value) = self.filled(quantity, cells)? else { continue };
            least = least.min(value * share - taken);
            if least <= 0.0 {
                let name = quantity.name();
                return Err(format!(
                    "{name} is {value} m, which leaves no room for a car {car_width} m wide"
                ));
            }
        }
        Ok(least)
    }
}

fn could_be_thousands(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| {
        let whole = whole.trim_start_matches(['-', '+']);
        rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}
