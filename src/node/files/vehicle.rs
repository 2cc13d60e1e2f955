//! The `vehicle` section: the sizes, and what does not fit into a [`Vehicle`].

use std::fmt;
use std::ops::{Deref, DerefMut};

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use super::{decode, yaml};
use crate::model::geometry::{Body, Footprint};
use crate::model::invalid::Invalid;
use crate::model::request::Request;
use crate::model::vehicle::Vehicle;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Keys", into = "Keys")]
pub(crate) struct VehicleSettings {
    pub sizes: Vehicle,
    pub footprint: Option<Footprint>,
    /// m above the ground; 0 where it is not given.
    pub height: f64,
    pub ground_clearance: f64,
}

impl VehicleSettings {
    pub fn of(request: &Request) -> Self {
        Self { sizes: request.vehicle, footprint: request.footprint.clone(), ..Self::default() }
    }

    pub fn body(&self) -> Body<'_> {
        self.body_with(self.footprint.as_ref())
    }

    /// The least rectangular vehicle that holds the body.
    pub fn bounds(&self) -> Vehicle {
        self.enclosing(self.footprint.as_ref())
    }

    /// m above the ground between which something can be hit. What is not given is guessed
    /// cautiously from the width.
    pub fn band(&self) -> [f64; 2] {
        let either = |given: f64, guess: f64| if given > 0.0 { given } else { guess };
        [
            either(self.ground_clearance, (0.065 * self.width).clamp(0.05, 0.12)),
            either(self.height, (1.6 * self.width).max(2.5)),
        ]
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        self.sizes.validate()?;
        Invalid::unless_within("vehicle.height", self.height, 0.0, f64::INFINITY)?;
        Invalid::unless_within(
            "vehicle.ground_clearance",
            self.ground_clearance,
            0.0,
            self.band()[1],
        )
    }
}

impl Deref for VehicleSettings {
    type Target = Vehicle;

    fn deref(&self) -> &Vehicle {
        &self.sizes
    }
}

impl DerefMut for VehicleSettings {
    fn deref_mut(&mut self) -> &mut Vehicle {
        &mut self.sizes
    }
}

/// The section as it is written down.
#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    wheelbase: f64,
    front_overhang: f64,
    rear_overhang: f64,
    width: f64,
    footprint: FootprintEntry,
    height: f64,
    ground_clearance: f64,
}

impl Default for Keys {
    fn default() -> Self {
        VehicleSettings::default().into()
    }
}

impl From<VehicleSettings> for Keys {
    fn from(
        VehicleSettings { sizes, footprint, height, ground_clearance }: VehicleSettings,
    ) -> Self {
        let Vehicle { wheelbase, front_overhang, rear_overhang, width } = sizes;
        Self {
            wheelbase,
            front_overhang,
            rear_overhang,
            width,
            footprint: FootprintEntry(footprint),
            height,
            ground_clearance,
        }
    }
}

impl From<Keys> for VehicleSettings {
    fn from(keys: Keys) -> Self {
        let Keys {
            wheelbase, front_overhang, rear_overhang, width, height, ground_clearance, ..
        } = keys;
        let sizes = Vehicle { wheelbase, front_overhang, rear_overhang, width };
        Self { sizes, footprint: keys.footprint.0, height, ground_clearance }
    }
}

/// A list of corners, or the same in a string, since a ROS parameter cannot hold a list of lists.
struct FootprintEntry(Option<Footprint>);

impl FootprintEntry {
    fn of<E: de::Error>(corners: &[[f64; 2]]) -> Result<Self, E> {
        (!corners.is_empty())
            .then(|| Footprint::new(corners))
            .transpose()
            .map(Self)
            .map_err(E::custom)
    }
}

impl Serialize for FootprintEntry {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(
            &self.0.as_ref().map(|outline| format!("{:?}", outline.corners())).unwrap_or_default(),
        )
    }
}

impl<'de> Deserialize<'de> for FootprintEntry {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        struct FootprintVisitor;

        impl<'de> Visitor<'de> for FootprintVisitor {
            type Value = FootprintEntry;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a list of [x, y], which a parameter file must put in quotes")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<FootprintEntry, E> {
                let corners = if text.trim().is_empty() {
                    Ok(Vec::new())
                } else {
                    yaml::parse(text).and_then(|list| decode(&list))
                };
                FootprintEntry::of(&corners.map_err(E::custom)?)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, corners: A) -> Result<FootprintEntry, A::Error> {
                FootprintEntry::of(&Vec::deserialize(SeqAccessDeserializer::new(corners))?)
            }
        }

        source.deserialize_any(FootprintVisitor)
    }
}
