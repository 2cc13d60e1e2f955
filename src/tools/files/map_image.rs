//! The image of a map, decoded as it was meant or not at all.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use image::codecs::pnm::{PnmDecoder, SampleEncoding};
use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, ImageResult};

/// Bytes at the end of a JPEG file in which its end marker is looked for.
const JPEG_TAIL: u64 = 4096;

/// Reads the image's header, and leaves its pixels to be decoded.
pub(super) fn open(file: &Path) -> ImageResult<Box<dyn ImageDecoder>> {
    let reader = ImageReader::open(file)?.with_guessed_format()?;
    match reader.format() {
        Some(ImageFormat::Pnm) => Ok(Box::new(PnmDecoder::new(netpbm(file)?)?)),
        // The decoder would make up the missing pixels.
        Some(ImageFormat::Jpeg) if !has_jpeg_end(file)? => {
            Err(io::Error::from(io::ErrorKind::UnexpectedEof).into())
        }
        _ => Ok(Box::new(reader.into_decoder()?)),
    }
}

/// Why an image cannot be read.
pub(super) fn cause(error: &ImageError) -> String {
    match error {
        ImageError::IoError(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            "it is cut short".into()
        }
        _ => error.to_string(),
    }
}

/// A Netpbm file, mended if its header has Windows' line endings. One byte ends the header, so the
/// `\n` of a `\r\n` would be taken for a pixel, and would shift all the others.
fn netpbm(file: &Path) -> ImageResult<impl Read + use<>> {
    let (mut source, header) = PnmDecoder::new(BufReader::new(File::open(file)?))?.into_inner();
    let mut head = vec![0; source.stream_position()? as usize];
    source.rewind()?;
    source.read_exact(&mut head)?;
    let is_binary = header.subtype().sample_encoding() == SampleEncoding::Binary;
    if is_binary && head.ends_with(b"\r") && head.contains(&b'\n') {
        let mut next = [0];
        source.read_exact(&mut next)?;
        if next != *b"\n" {
            source.seek_relative(-1)?;
        }
        let pixels = PnmDecoder::new(head.as_slice())?.total_bytes();
        let rest = source.get_ref().metadata()?.len() - source.stream_position()?;
        if rest > pixels.saturating_add(b"\r\n".len() as u64) {
            let cause = "it was saved as text, which has added bytes among its pixels";
            return Err(io::Error::other(cause).into());
        }
    }
    Ok(io::Cursor::new(head).chain(source))
}

fn has_jpeg_end(file: &Path) -> io::Result<bool> {
    let (mut source, mut tail) = (File::open(file)?, Vec::new());
    source.seek(SeekFrom::Start(source.metadata()?.len().saturating_sub(JPEG_TAIL)))?;
    source.read_to_end(&mut tail)?;
    Ok(tail.windows(2).any(|marker| marker == [0xff, 0xd9]))
}
