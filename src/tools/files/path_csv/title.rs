//! What a column's title says.

/// The names of the heading's column.
pub(super) const HEADINGS: [&str; 4] = ["yaw", "heading", "theta", "psi"];
/// Words that make a title with one of those names another quantity, as in `yaw_rate`.
const DERIVED: [&str; 9] = ["rate", "vel", "speed", "dot", "acc", "err", "std", "var", "cov"];

/// What a unit measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dimension {
    Length,
    Angle,
    Speed,
}

/// A unit, with its size in SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    pub dimension: Dimension,
    pub scale: f64,
}

impl Unit {
    pub const FOOT: Self = Self { dimension: Dimension::Length, scale: 0.3048 };
    pub const KM_PER_HOUR: Self = Self { dimension: Dimension::Speed, scale: 1.0 / 3.6 };

    /// The unit that `words` end with, and how many of them it takes.
    fn ending(words: &[&str]) -> Option<(Self, usize)> {
        let unit = |dimension, scale| Self { dimension, scale };
        Some(match words {
            [.., "m", "s"] => (unit(Dimension::Speed, 1.0), 2),
            [.., "km", "h"] => (Self::KM_PER_HOUR, 2),
            [.., "mps"] => (unit(Dimension::Speed, 1.0), 1),
            [.., "kmh" | "kph" | "kmph"] => (Self::KM_PER_HOUR, 1),
            [.., "mph"] => (unit(Dimension::Speed, 0.44704), 1),
            [.., "m" | "meters" | "metres"] => (unit(Dimension::Length, 1.0), 1),
            [.., "cm"] => (unit(Dimension::Length, 0.01), 1),
            [.., "mm"] => (unit(Dimension::Length, 0.001), 1),
            [.., "km"] => (unit(Dimension::Length, 1000.0), 1),
            [.., "ft" | "feet"] => (Self::FOOT, 1),
            [.., "rad" | "radians"] => (unit(Dimension::Angle, 1.0), 1),
            [.., "deg" | "degrees"] => (unit(Dimension::Angle, 1_f64.to_radians()), 1),
            _ => return None,
        })
    }
}

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quantity {
    X,
    Y,
    Yaw,
    /// The x, y, z or w of an orientation, by its place among those.
    Quaternion(usize),
    Speed,
    /// How far the rear axle may be from the path.
    Deviation,
    /// From one edge of the lane to the other.
    Width,
    /// From the path to the lane's left edge.
    LeftWidth,
    RightWidth,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::X => "x",
            Self::Y => "y",
            Self::Yaw => "yaw",
            Self::Quaternion(part) => ["qx", "qy", "qz", "qw"][part],
            Self::Speed => "speed",
            Self::Deviation => "max_deviation",
            Self::Width => "width",
            Self::LeftWidth => "left_width",
            Self::RightWidth => "right_width",
        }
    }

    pub fn dimension(self) -> Dimension {
        match self {
            Self::Yaw | Self::Quaternion(_) => Dimension::Angle,
            Self::Speed => Dimension::Speed,
            _ => Dimension::Length,
        }
    }
}

/// A title as lower-case words, and the unit that it ends with.
pub(super) struct Title {
    words: Vec<String>,
    pub unit: Option<Unit>,
}

impl Title {
    pub fn of(cell: &str) -> Self {
        // A degree sign saved in a legacy code page arrives as U+FFFD.
        let cell = cell.to_lowercase().replace(['°', '\u{fffd}'], " deg");
        let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let words: Vec<_> = words.collect();
        let (unit, length) = Unit::ending(&words).unzip();
        let words = &words[..words.len() - length.unwrap_or(0)];
        Self { words: words.iter().copied().map(str::to_owned).collect(), unit }
    }

    pub fn words(&self) -> Vec<&str> {
        self.words.iter().map(String::as_str).collect()
    }

    /// What the title names: alone, as in `yaw_angle`, or as in `pose.position.x`.
    pub fn quantity(&self) -> Option<Quantity> {
        let part = |name: &str| ["x", "y", "z", "w"].iter().position(|part| *part == name);
        match self.words()[..] {
            ["x" | "tx"] | [.., "pos" | "pose" | "position" | "translation", "x"] => {
                Some(Quantity::X)
            }
            ["y" | "ty"] | [.., "pos" | "pose" | "position" | "translation", "y"] => {
                Some(Quantity::Y)
            }
            [name] | [name, "angle"] | [.., "pos" | "pose" | "position", name]
                if HEADINGS.contains(&name) =>
            {
                Some(Quantity::Yaw)
            }
            [.., "q" | "quat" | "quaternion" | "ori" | "orientation" | "rotation", name] => {
                part(name).map(Quantity::Quaternion)
            }
            [name @ ("qx" | "qy" | "qz" | "qw")] => part(&name[1..]).map(Quantity::Quaternion),
            [name] | ["max" | "target" | "ref", name] | [name, "max" | "limit" | "ref"]
                if ["speed", "velocity", "vel", "v", "vx"].contains(&name) =>
            {
                Some(Quantity::Speed)
            }
            ["deviation"] | ["max", "deviation"] | ["max", "path", "deviation"] => {
                Some(Quantity::Deviation)
            }
            ["width"] | ["lane" | "track" | "road" | "corridor", "width"] => Some(Quantity::Width),
            ["left", "width"] | ["width", "left"] | ["w", "tr", "left"] => {
                Some(Quantity::LeftWidth)
            }
            ["right", "width"] | ["width", "right"] | ["w", "tr", "right"] => {
                Some(Quantity::RightWidth)
            }
            _ => None,
        }
    }

    /// Whether the title is plainly of a column, and of one that says nothing about how to drive.
    pub fn is_incidental(&self) -> bool {
        const NAMES: [&str; 22] = [
            "z",
            "tz",
            "t",
            "time",
            "timestamp",
            "stamp",
            "s",
            "id",
            "index",
            "seq",
            "note",
            "notes",
            "name",
            "comment",
            "label",
            "roll",
            "pitch",
            "curvature",
            "kappa",
            "ax",
            "acceleration",
            "frame",
        ];
        match self.words()[..] {
            [] | [.., "pos" | "pose" | "position" | "translation", "z"] => true,
            ref words => NAMES.contains(&words[0]) || words.contains(&"header"),
        }
    }

    /// Whether the title speaks of a heading, as `yaw [grad]` and `ref_heading` do.
    pub fn may_be_heading(&self) -> bool {
        let is_heading = |word: &String| HEADINGS.iter().any(|name| word.starts_with(name));
        let is_derived = |word: &String| DERIVED.iter().any(|part| word.contains(part));
        self.words.iter().any(is_heading) && !self.words.iter().any(is_derived)
    }

    /// The unit, if the title is nothing else.
    pub fn unit_alone(&self) -> Option<Unit> {
        self.unit.filter(|_| self.words.is_empty())
    }
}
