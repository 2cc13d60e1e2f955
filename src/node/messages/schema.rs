//! Declares a message once, and derives from that both its struct and its `.msg` schema.

use serde::{Serialize, de::DeserializeOwned};

/// A ROS message type.
pub(crate) trait Message: Field + Serialize + DeserializeOwned {
    /// The name that DDS and bags use, such as `nav_msgs/msg/Path`.
    const TYPE: &'static str;

    /// The definition with all its dependencies, in the `ros2msg` encoding of rosbag2.
    fn schema() -> String {
        let mut definitions = Vec::new();
        Self::define(&mut definitions);
        let mut text = String::new();
        for (index, (name, fields)) in definitions.iter().enumerate() {
            if index > 0 {
                text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
            }
            text += fields;
        }
        text
    }
}

/// A type that a message can hold.
pub(crate) trait Field {
    /// How a `.msg` file spells the type.
    fn spelling() -> String;

    /// Appends the name and fields of each message type within this one that is not listed yet.
    fn define(_definitions: &mut Vec<(String, String)>) {}
}

macro_rules! primitives {
    ($($rust:ty = $ros:literal),*) => {$(
        impl Field for $rust {
            fn spelling() -> String {
                $ros.into()
            }
        }
    )*};
}

primitives!(
    bool = "bool",
    i8 = "int8",
    u8 = "uint8",
    i32 = "int32",
    u32 = "uint32",
    i64 = "int64",
    f32 = "float32",
    f64 = "float64",
    String = "string"
);

impl<T: Field> Field for Vec<T> {
    fn spelling() -> String {
        T::spelling() + "[]"
    }

    fn define(definitions: &mut Vec<(String, String)>) {
        T::define(definitions);
    }
}

/// A UUID.
impl Field for [u8; 16] {
    fn spelling() -> String {
        "uint8[16]".into()
    }
}

/// A 6 × 6 covariance, which ROS stores flat.
impl Field for [[f64; 6]; 6] {
    fn spelling() -> String {
        "float64[36]".into()
    }
}

/// Declares the messages of one package. `as "type name"` after a field overrides its schema line.
macro_rules! messages {
    ($package:literal $(
        $(#[$attribute:meta])*
        $name:ident { $($(#[$meta:meta])* $field:ident: $type:ty $(as $line:literal)?),* $(,)? }
    )*) => {$(
        $(#[$attribute])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        pub(crate) struct $name {
            $($(#[$meta])* pub $field: $type,)*
        }

        impl $crate::node::messages::Message for $name {
            const TYPE: &'static str = concat!($package, "/msg/", stringify!($name));
        }

        impl $crate::node::messages::schema::Field for $name {
            fn spelling() -> std::string::String {
                concat!($package, "/", stringify!($name)).into()
            }

            fn define(definitions: &mut Vec<(std::string::String, std::string::String)>) {
                if definitions.iter().any(|(name, _)| *name == Self::spelling()) {
                    return;
                }
                let lines = [$({
                    let derived = format!("{} {}", <$type>::spelling(), stringify!($field));
                    [$($line,)? derived.as_str()][0].to_owned() + "\n"
                }),*];
                definitions.push((Self::spelling(), lines.concat()));
                $(<$type>::define(definitions);)*
            }
        }
    )*};
}

pub(super) use messages;
