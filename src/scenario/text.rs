//! From the bytes of a file, however it was saved, to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// Anything else is taken as Windows-1252, which can garble a name but never a number.
pub(super) fn decode(bytes: &[u8]) -> String {
    let (text, ..) = guess_encoding(bytes).decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// Only for text without a byte-order mark; `Encoding::decode` lets a mark overrule the guess.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every ASCII character has a zero byte on one side.
    let start = &bytes[..bytes.len().min(4096)];
    let zeros_from =
        |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match () {
        () if zeros_from(1) * 4 > start.len() => UTF_16LE,
        () if zeros_from(0) * 4 > start.len() => UTF_16BE,
        () if str::from_utf8(bytes).is_ok() => UTF_8,
        () => WINDOWS_1252,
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
    }
}
