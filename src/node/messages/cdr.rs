//! Messages as the bytes that DDS carries and bags store.

use byteorder::{BigEndian, LittleEndian};

use super::{MAX_MESSAGE_BYTES, Message};

/// Why bytes are not a message.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DecodeError {
    #[error("the message has {0} bytes, over the limit of {MAX_MESSAGE_BYTES}")]
    TooLarge(usize),
    #[error("the message is not plain CDR")]
    Encoding,
    #[error("the message is not a valid {0}: {1}")]
    Content(&'static str, cdr_encoding::Error),
}

/// Serialises `message` as little-endian CDR, encapsulation header included.
pub(crate) fn encode<M: Message>(message: &M) -> Vec<u8> {
    let mut bytes = vec![0, 1, 0, 0];
    cdr_encoding::to_writer::<_, LittleEndian, _>(&mut bytes, message)
        .expect("messages hold only what CDR can write, and a Vec takes every byte");
    bytes
}

/// Reads CDR of either byte order. Padding after the message is ignored.
pub(crate) fn decode<M: Message>(bytes: &[u8]) -> Result<M, DecodeError> {
    if bytes.len() > MAX_MESSAGE_BYTES {
        return Err(DecodeError::TooLarge(bytes.len()));
    }
    let read = match bytes {
        [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<M, BigEndian>(body),
        [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<M, LittleEndian>(body),
        _ => return Err(DecodeError::Encoding),
    };
    read.map(|(message, _)| message).map_err(|error| DecodeError::Content(M::TYPE, error))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::messages::{
        Header, Obstacle, ObstacleArray, OccupancyGrid, Path, Point, Time,
    };

    #[test]
    fn reads_both_byte_orders() {
        let header = Header { stamp: Time { sec: 1, nanosec: 2 }, frame_id: "a".into() };
        let little = [0, 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, b'a', 0];
        let big = [0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 2, b'a', 0, 0, 0];
        assert_eq!(encode(&header), little);
        assert_eq!(decode::<Header>(&little).unwrap(), header);
        assert_eq!(decode::<Header>(&big).unwrap(), header);
    }

    #[test]
    fn a_length_of_four_billion_is_an_error() {
        fn with_huge_last_list<M: Message + Default>() -> Result<M, DecodeError> {
            let mut bytes = encode(&M::default());
            let end = bytes.len();
            bytes[end - 4..].fill(0xff);
            decode(&bytes)
        }
        assert!(with_huge_last_list::<Path>().is_err());
        assert!(with_huge_last_list::<OccupancyGrid>().is_err());
    }

    #[test]
    fn a_list_over_its_limit_is_refused() {
        let with =
            |count| Obstacle { polygon: vec![Point::default(); count], ..Default::default() };
        assert!(decode::<Obstacle>(&encode(&with(100_000))).is_ok());
        let error = decode::<Obstacle>(&encode(&with(100_001))).unwrap_err();
        assert!(error.to_string().contains("limit of 100000"), "{error}");
    }

    #[test]
    fn every_truncation_is_an_error() {
        let obstacle = Obstacle { polygon: vec![Point::default(); 3], ..Default::default() };
        let bytes = encode(&ObstacleArray { obstacles: vec![obstacle], ..Default::default() });
        for length in 0..bytes.len() {
            assert!(decode::<ObstacleArray>(&bytes[..length]).is_err(), "{length}");
        }
    }
}
