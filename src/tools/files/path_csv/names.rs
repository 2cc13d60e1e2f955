//! What a column's title says.

use Quantity::*;

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quantity {
    X,
    Y,
    Yaw,
    Qx,
    Qy,
    Qz,
    Qw,
    Speed,
    /// How far the rear axle may be from the path.
    Deviation,
    /// From one edge of the lane to the other.
    Width,
    /// From the path to the lane's left edge.
    LeftWidth,
    RightWidth,
    /// How long to stand there.
    Wait,
}

/// The titles of each quantity. One of several words may have more in front, as in `pose.position.x`.
const NAMES: [(Quantity, &str); 13] = [
    (X, "x tx pos_x pose_x position_x translation_x"),
    (Y, "y ty pos_y pose_y position_y translation_y"),
    (Yaw, "yaw heading theta psi yaw_angle heading_angle pose_yaw pose_theta pose_heading"),
    (Qx, "qx q_x quat_x quaternion_x ori_x orientation_x rotation_x"),
    (Qy, "qy q_y quat_y quaternion_y ori_y orientation_y rotation_y"),
    (Qz, "qz q_z quat_z quaternion_z ori_z orientation_z rotation_z"),
    (Qw, "qw q_w quat_w quaternion_w ori_w orientation_w rotation_w"),
    (
        Speed,
        "speed velocity vel v vx max_speed max_velocity max_vel max_v v_max speed_limit \
             velocity_limit target_speed target_velocity ref_speed ref_velocity ref_v v_ref",
    ),
    (Deviation, "max_deviation deviation max_path_deviation"),
    (Width, "width lane_width track_width road_width corridor_width"),
    (LeftWidth, "left_width width_left w_tr_left"),
    (RightWidth, "right_width width_right w_tr_right"),
    (Wait, "wait wait_s wait_time dwell dwell_s dwell_time"),
];

/// Words in the titles of columns that say nothing about how to drive.
const INCIDENTAL: &str = "z tz t time timestamp stamp s id index seq note notes name comment label \
                          roll pitch curvature kappa ax acceleration frame header";

/// Each unit's names, what it measures, and its size in SI. A longer name comes before its ending.
const UNITS: [(&str, Quantity, f64); 10] = [
    ("m_s mps", Speed, 1.0),
    ("km_h kmh kph kmph", Speed, 1.0 / 3.6),
    ("mph", Speed, 0.44704),
    ("m meters metres", X, 1.0),
    ("cm", X, 0.01),
    ("mm", X, 0.001),
    ("km", X, 1000.0),
    ("ft feet", X, 0.3048),
    ("rad radians", Yaw, 1.0),
    ("deg degrees", Yaw, std::f64::consts::PI / 180.0),
];

impl Quantity {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1.split(' ').next().unwrap_or_default()
    }
}

/// A title in lower case with `_` between its words, and the unit that it ended with.
pub(super) struct Title {
    pub name: String,
    unit: Option<(Quantity, f64)>,
}

impl Title {
    pub fn of(cell: &str) -> Self {
        // A degree sign saved in a legacy code page arrives as U+FFFD.
        let cell = cell.to_lowercase().replace(['°', '\u{fffd}'], " deg");
        let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let whole = words.collect::<Vec<_>>().join("_");
        let with_unit = UNITS.iter().find_map(|&(names, quantity, scale)| {
            let name = names.split(' ').find_map(|unit| before(&whole, unit))?.into();
            Some(Self { name, unit: Some((quantity, scale)) })
        });
        with_unit.unwrap_or(Self { name: whole, unit: None })
    }

    pub fn quantity(&self) -> Option<Quantity> {
        let fits = |name| {
            before(&self.name, name).is_some_and(|rest| rest.is_empty() || name.contains('_'))
        };
        NAMES.iter().find(|(_, names)| names.split(' ').any(fits)).map(|entry| entry.0)
    }

    /// The size of its unit in SI, or 1 if it has none. None if that unit is not for `quantity`.
    pub fn scale(&self, quantity: Quantity) -> Option<f64> {
        let measure = if matches!(quantity, Yaw | Speed | Wait) { quantity } else { X };
        self.unit.map_or(Some(1.0), |(of, scale)| (of == measure).then_some(scale))
    }

    pub fn is_unit(&self) -> bool {
        self.name.is_empty() && self.unit.is_some()
    }

    pub fn is_incidental(&self) -> bool {
        self.name.is_empty() || self.has_word(|word| INCIDENTAL.split(' ').any(|own| own == word))
    }

    /// Whether it speaks of a heading, as `yaw [grad]` and `ref_heading` do and `yaw_rate` does not.
    pub fn may_be_heading(&self) -> bool {
        let begins =
            |parts: &str| self.has_word(|word| parts.split(' ').any(|part| word.starts_with(part)));
        let is_derived = "rate vel speed dot acc err std var cov"
            .split(' ')
            .any(|part| self.name.contains(part));
        begins("yaw heading theta psi") && !is_derived
    }

    fn has_word(&self, test: impl Fn(&str) -> bool) -> bool {
        self.name.split('_').any(test)
    }
}

/// The words of `name` before `ending`, if it ends with those whole words.
fn before<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let rest = name.strip_suffix(ending)?;
    if rest.is_empty() { Some(rest) } else { rest.strip_suffix('_') }
}

/// Whether `cells` hold the titles of x and y.
pub(super) fn name_axes(cells: &[String]) -> bool {
    [X, Y].into_iter().all(|axis| cells.iter().any(|cell| Title::of(cell).quantity() == Some(axis)))
}
