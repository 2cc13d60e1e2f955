//! What a column's title says.

/// The names of the heading's column.
pub(super) const HEADINGS: [&str; 4] = ["yaw", "heading", "theta", "psi"];
/// Words that make a title with one of those names another quantity, as in `yaw_rate`.
const DERIVED: [&str; 9] = ["rate", "vel", "speed", "dot", "acc", "err", "std", "var", "cov"];

/// A title as lower-case words, and the unit that it ends with.
pub(super) struct Title {
    words: Vec<String>,
    pub scale: Option<f64>,
}

impl Title {
    pub fn of(cell: &str) -> Self {
        // A degree sign saved in a legacy code page arrives as U+FFFD.
        let cell = cell.to_lowercase().replace(['°', '\u{fffd}'], " deg");
        let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let mut words: Vec<_> = words.map(str::to_owned).collect();
        let scale = match words.last().map(String::as_str) {
            Some("m" | "meters" | "metres" | "rad" | "radians") => Some(1.0),
            Some("cm") => Some(0.01),
            Some("mm") => Some(0.001),
            Some("deg" | "degrees") => Some(1_f64.to_radians()),
            _ => None,
        };
        words.truncate(words.len() - usize::from(scale.is_some()));
        Self { words, scale }
    }

    /// Whether the title is one of `names`: alone, as in `yaw_angle`, or as in `pose.position.x`.
    pub fn is(&self, names: &[&str]) -> bool {
        let words: Vec<_> = self.words.iter().map(String::as_str).collect();
        match words[..] {
            [name] | [.., "pos" | "pose" | "position", name] => names.contains(&name),
            [name, "angle"] => names.contains(&name) && HEADINGS.contains(&name),
            _ => false,
        }
    }

    /// Whether the title speaks of a heading, as `yaw [grad]` and `ref_heading` do.
    pub fn may_be_heading(&self) -> bool {
        let is_heading = |word: &String| HEADINGS.iter().any(|name| word.starts_with(name));
        let is_derived = |word: &String| DERIVED.iter().any(|part| word.contains(part));
        self.words.iter().any(is_heading) && !self.words.iter().any(is_derived)
    }

    /// The scale, if the title is nothing but a unit.
    pub fn unit_alone(&self) -> Option<f64> {
        self.scale.filter(|_| self.words.is_empty())
    }
}
