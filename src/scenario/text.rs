//! From the bytes of a file, however it was saved, to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Plenty to tell code pages apart, and quick on the largest trace.
const GUESS_FROM_BYTES: usize = 64 << 10;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// For bytes that are neither, a code page is guessed, which can garble a name but never a number.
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

/// Word by word, so that a name is the same on a line that some other program wrote.
fn mostly_utf8(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    // Digits, signs and delimiters lie below `@`, and the second byte of a character does not.
    let words = || bytes.split_inclusive(|&byte| byte < b'@');
    let legacy = words().filter(|word| str::from_utf8(word).is_err());
    let sample: Vec<u8> = legacy.flatten().copied().take(GUESS_FROM_BYTES).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let code_page = detector.guess(None, Utf8Detection::Deny);
    let decode = |word| {
        str::from_utf8(word)
            .map_or_else(|_| code_page.decode_without_bom_handling(word).0, Cow::from)
    };
    words().map(decode).collect::<String>().into()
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

    #[test]
    fn code_pages_are_told_apart() {
        use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
        // In Shift-JIS, 表 and ソ end in the byte of a backslash.
        for (code_page, name) in [
            (SHIFT_JIS, "東京のソフト性能表"),
            (GBK, "北京数据中心"),
            (WINDOWS_1250, "Łódź północ"),
            (WINDOWS_1251, "Московский узел"),
            (WINDOWS_1252, "Zürich – Genève, 5 €"),
        ] {
            let text = format!("name = \"{name}\"\nk = 2\n");
            assert_eq!(decode(&code_page.encode(&text).0), text);
        }
    }
}
