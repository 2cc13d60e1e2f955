//! Which cells of a row are read, and as what.

use std::collections::BTreeMap;

use super::rows::{Row, is_comment_mark, number};
use super::table::Table;
use super::title::{Quantity, Title, Unit};
use crate::node::messages::Quaternion;
use crate::tools::files::headings::MAX_RADIANS;
use crate::tools::files::{excerpt, trajectory};

/// The columns of a table.
pub(super) struct Columns {
    /// The index and the unit of each that is read. With no unit it is in SI.
    read: BTreeMap<Quantity, (usize, Option<Unit>)>,
    width: usize,
    has_titles: bool,
    /// The first row only numbers the columns, as pandas does by default.
    pub are_numbered: bool,
    comma_separated: bool,
}

impl Columns {
    /// The columns of `table`, which has the rows `below` its first.
    pub fn of(
        table: &Table,
        below: impl Iterator<Item = Row> + Clone,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let mut columns = Self {
            read: BTreeMap::new(),
            width: table.titles.as_ref().unwrap_or(&table.first.cells).len(),
            has_titles: table.titles.is_some(),
            are_numbered: false,
            comma_separated: table.separator == ',',
        };
        match (&table.titles, &table.unread) {
            (Some(titles), _) => columns
                .by_titles(titles, table.first.is_comment(), warnings)
                .map_err(|cause| format!("line {}: {cause}", table.first.line))?,
            // With its index, pandas leaves the first title empty.
            (None, Some(row)) if row.cells[0].is_empty() && count_up(&row.cells[1..]) => {
                columns.by_order(1, table)?
            }
            (None, Some(row)) => {
                return Err(format!(
                    "line {}: `{}` is no row of numbers, and {}",
                    row.line,
                    excerpt(&row.cells.join(" ")),
                    lack(&row.cells)
                ));
            }
            (None, None) => {
                let mut below = below.filter(|row| !row.is_comment());
                let is_wider = |row: &Row| row.cells.len() > 3 && row.numbers() > 3;
                if let Some(row) =
                    below.clone().next().filter(|row| is_wider(row) && columns.width == 3)
                {
                    return Err(format!(
                        "rows of 3 and {} columns and no header: add one that names them, such as \
                         `x,y,z,velocity_kmh` for Autoware's waypoints",
                        row.cells.len()
                    ));
                }
                columns.by_order(0, table)?;
                if count_up(&table.first.cells) && below.clone().next().is_some() {
                    // (0, 1) is a likely place to start, unless all else is written as floats.
                    let has_floats = |row: Row| row.cells.iter().all(|cell| cell.contains('.'));
                    columns.are_numbered = columns.width > 2 || below.all(has_floats);
                    let taken = if columns.are_numbered { "a header" } else { "a point" };
                    warnings.push(format!(
                        "line {}: `{}` may be a point or pandas' default header, and is taken for \
                         {taken}; a header with x and y settles it",
                        table.first.line,
                        table.first.cells.join(" ")
                    ));
                }
            }
        }
        Ok(columns)
    }

    /// Takes the columns from `first` on for x, y and maybe yaw.
    fn by_order(&mut self, first: usize, table: &Table) -> Result<(), String> {
        let Self { width, .. } = *self;
        if width > first + 3 {
            return Err(if table.remark.len() == width {
                format!("the comment above the {width} columns {}", lack(&table.remark))
            } else {
                format!("{width} columns and no header: add one that names x, y and yaw")
            });
        }
        if width < first + 2 {
            return Err("expected columns of x, y and maybe yaw".into());
        }
        let places = (first..width).map(|index| (index, None));
        self.read = [Quantity::X, Quantity::Y, Quantity::Yaw].into_iter().zip(places).collect();
        Ok(())
    }

    fn by_titles(
        &mut self,
        cells: &[String],
        is_comment: bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let titles: Vec<_> = cells.iter().map(|cell| Title::of(cell)).collect();
        let has = |words: &[&str]| titles.iter().any(|title| title.words() == words);
        for (index, title) in titles.iter().enumerate() {
            let is_component = title.words() == ["vx"] && has(&["vy"]);
            let Some(quantity) = title.quantity().filter(|_| !is_component) else { continue };
            if title.unit.is_some_and(|unit| unit.dimension != quantity.dimension()) {
                return Err(format!(
                    "`{}` is in no unit for {}",
                    excerpt(&cells[index]),
                    quantity.name()
                ));
            }
            if self.read.insert(quantity, (index, title.unit)).is_some() {
                return Err(format!("two columns could be {}", quantity.name()));
            }
        }
        let [z, w] = [2, 3].map(|part| self.has(Quantity::Quaternion(part)));
        let has_heading = self.has(Quantity::Yaw) || (z && w);
        if !has_heading {
            if (0..4).any(|part| self.has(Quantity::Quaternion(part))) {
                return Err("a quaternion needs the columns qz and qw".into());
            }
            if let Some(index) = titles.iter().position(Title::may_be_heading) {
                return Err(format!(
                    "is `{}` the heading? If so, title it `yaw` or `yaw_deg`; if not, rename it",
                    excerpt(&cells[index])
                ));
            }
        }
        if cells == trajectory::COLUMNS {
            self.read.remove(&Quantity::Speed);
            warnings.push(
                "a trajectory's speeds are no limits; to make them so, title them `max_speed`"
                    .into(),
            );
        } else if let Some((_, unit @ None)) = self.read.get_mut(&Quantity::Speed)
            && has(&["change", "flag"])
        {
            *unit = Some(Unit::KM_PER_HOUR);
            warnings.push("the speeds are read in km/h, as in Autoware's waypoint files".into());
        }

        let is_unread = |index: &usize| {
            let (title, is_read) =
                (&titles[*index], self.read.values().any(|column| column.0 == *index));
            !(is_read
                || title.is_incidental()
                || is_comment_mark(&cells[*index])
                || cells == trajectory::COLUMNS)
        };
        let unread = (0..cells.len()).filter(is_unread).map(|index| format!("`{}`", cells[index]));
        match &unread.collect::<Vec<_>>()[..] {
            [] => {}
            // Without the comment, three columns would be x, y and yaw.
            [title, ..] if is_comment && cells.len() == 3 => {
                return Err(format!("is {} a column? If the comment is a header, remove its `#`", excerpt(title)));
            }
            unread => warnings.push(format!(
                "ignored {}; a heading is titled `yaw`, a speed `speed`, and a lane's width `width`",
                excerpt(&unread.join(", "))
            )),
        }
        Ok(())
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.read.contains_key(&quantity)
    }

    /// Takes the units from `cells` if they are the row of them that some loggers write.
    pub fn take_units(&mut self, cells: &[String]) -> bool {
        let with_unit = |(&quantity, &(index, old)): (&Quantity, &(usize, Option<Unit>))| {
            let cell = cells.get(index).map_or("", String::as_str);
            let unit = match Title::of(cell).unit_alone() {
                Some(unit) if unit.dimension == quantity.dimension() => Some(unit),
                None if quantity > Quantity::Yaw && !cell.contains(char::is_alphabetic) => old,
                _ => return None,
            };
            Some((quantity, (index, unit)))
        };
        let read: Option<_> = self.read.iter().map(with_unit).collect();
        read.map(|read| self.read = read).is_some()
    }

    /// A warning of a unit that has more than one meaning.
    pub fn note_on_units(&self) -> Option<String> {
        let has_feet = self.read.values().any(|column| column.1 == Some(Unit::FOOT));
        has_feet
            .then(|| "`ft` is read as international feet of 0.3048 m, not as survey feet".into())
    }

    /// The value in SI, unless there is no such column or the cell is empty.
    fn value(&self, quantity: Quantity, cells: &[String]) -> Result<Option<f64>, String> {
        let Some(&(index, unit)) = self.read.get(&quantity) else { return Ok(None) };
        let Some(cell) = cells.get(index).filter(|cell| !cell.is_empty()) else { return Ok(None) };
        let ambiguous = self.comma_separated && could_be_thousands(cell);
        let value = number(cell, !ambiguous).ok_or_else(|| {
            format!("{} is `{}`; expected a number like 1234.5", quantity.name(), excerpt(cell))
        })?;
        let scale = unit.map_or(1.0, |unit| unit.scale);
        if quantity == Quantity::Yaw && scale == 1.0 && value.abs() > MAX_RADIANS {
            return Err(if self.has_titles {
                format!("yaw {value} looks like degrees; if so, title the column `yaw_deg`")
            } else {
                format!(
                    "{value} is no yaw in radians; add the header `x,y,yaw_deg` for degrees, or `x,y,z`"
                )
            });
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
                "{found} cells in a table of {width} columns; are there decimal commas?"
            ));
        }
        let mut pose = Vec::new();
        for quantity in [Quantity::X, Quantity::Y, Quantity::Yaw] {
            pose.extend(self.filled(quantity, cells)?);
        }
        if pose.len() == 2 && self.has(Quantity::Quaternion(3)) {
            let part = |part| {
                self.filled(Quantity::Quaternion(part), cells).map(Option::unwrap_or_default)
            };
            let (x, y, z, w) = (part(0)?, part(1)?, part(2)?, part(3)?);
            if [x, y, z, w] == [0.0; 4] {
                return Err("the quaternion is zero".into());
            }
            pose.push(Quaternion { x, y, z, w }.yaw());
        }
        Ok(pose)
    }

    /// The speed in either gear.
    pub fn speed(&self, cells: &[String]) -> Result<Option<f64>, String> {
        Ok(self.value(Quantity::Speed, cells)?.map(f64::abs))
    }

    /// How far the rear axle may be from the path, with the car's sides inside the lane.
    pub fn deviation(&self, cells: &[String], car_width: f64) -> Result<f64, String> {
        let mut least = f64::INFINITY;
        for (quantity, share, taken) in [
            (Quantity::Deviation, 1.0, 0.0),
            (Quantity::Width, 0.5, car_width / 2.0),
            (Quantity::LeftWidth, 1.0, car_width / 2.0),
            (Quantity::RightWidth, 1.0, car_width / 2.0),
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

/// Whether `cells` are exactly 0, 1 and so on.
fn count_up(cells: &[String]) -> bool {
    cells.len() > 1 && cells.iter().zip(0..).all(|(cell, index)| *cell == index.to_string())
}

/// What keeps `cells` from being a header.
fn lack(cells: &[String]) -> String {
    let titles: Vec<_> = cells.iter().map(|cell| Title::of(cell)).collect();
    let after = |axis| {
        titles.iter().find_map(|title| match title.words()[..] {
            [name, suffix] if name == axis => Some(suffix),
            _ => None,
        })
    };
    match (after("x"), after("y")) {
        (Some(suffix), Some(same)) if suffix == same => format!(
            "`{}` is not one of the units m, cm, mm, km and ft; title the columns x and y",
            excerpt(suffix)
        ),
        _ => "names no columns x and y".into(),
    }
}

fn could_be_thousands(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| {
        let whole = whole.trim_start_matches(['-', '+']);
        rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}
