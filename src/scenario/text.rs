//! From the bytes of a file, however it was saved, to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// Bytes that are neither are taken as Windows-1252, which can garble a name but never a number.
pub(super) fn decode(bytes: &[u8]) -> String {
    let encoding =
        Encoding::for_bom(bytes).map_or_else(|| guess_encoding(bytes), |(marked, _)| marked);
    let text = if encoding == UTF_8 { mostly_utf8(bytes) } else { encoding.decode(bytes).0 };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// Byte by byte, so that a name is the same on a line that some other program wrote.
fn mostly_utf8(bytes: &[u8]) -> Cow<'_, str> {
    let pieces = bytes.utf8_chunks().flat_map(|chunk| {
        [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
    });
    str::from_utf8(bytes).map_or_else(|_| pieces.collect::<String>().into(), Cow::from)
}

/// For text without a byte-order mark.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every ASCII character has a zero byte on one side.
    let start = &bytes[..bytes.len().min(4096)];
    let zeros_from =
        |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match () {
        () if zeros_from(1) * 4 > start.len() => UTF_16LE,
        () if zeros_from(0) * 4 > start.len() => UTF_16BE,
        () => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
        };
        for saved in [
            b"name = \"caf\xE9\"\r\n".to_vec(),
            "\u{feff}name = \"café\"\r".into(),
            utf16("\u{feff}name = \"café\"\n", u16::to_be_bytes),
            utf16("name = \"café\"\r\n", u16::to_le_bytes),
            utf16("name = \"café\"\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&saved), "name = \"café\"\n");
        }
        assert_eq!(decode(b"caf\xC3\xA9,caf\xE9"), "café,café");
    }
}
