//! Text files.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{Error, InFile};

/// The largest text file, in bytes.
pub(super) const MAX_BYTES: u64 = 64 << 20;

/// Reads a file as UTF-8, or as its byte-order mark says.
///
/// Bytes of a legacy code page become U+FFFD. They are harmless in a comment or in a column that
/// nobody reads, so it is for the parser to refuse them where they matter.
pub(crate) fn read(file: &Path) -> Result<String, Error> {
    let mut bytes = Vec::new();
    File::open(file).in_file(file)?.take(MAX_BYTES + 1).read_to_end(&mut bytes).in_file(file)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::new(file, format!("larger than the limit of {} MiB", MAX_BYTES >> 20)));
    }
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    if text.contains('\0') {
        let cause = "not a text file, or not in UTF-8; save a workbook as CSV, and text as UTF-8";
        return Err(Error::new(file, cause));
    }
    Ok(text.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_bytes(bytes: &[u8]) -> Result<String, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path()).map_err(|error| error.to_string())
    }

    #[test]
    fn a_byte_order_mark_is_honoured() {
        let text = "\u{feff}name: café 🚗";
        let forms: [Vec<u8>; 3] = [
            text.bytes().collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        for form in forms {
            assert_eq!(read_bytes(&form).unwrap(), "name: café 🚗");
        }
    }

    #[test]
    fn a_workbook_and_an_oversized_file_are_refused() {
        assert!(read_bytes(b"PK\x03\x04\x14\0rest").unwrap_err().contains("workbook as CSV"));
        let huge = vec![b' '; MAX_BYTES as usize + 1];
        assert!(read_bytes(&huge).unwrap_err().contains("limit of 64 MiB"));
    }
}
