//! Quantities written with a unit.

use super::error::Problem;
use super::field::Field;

const PREFIXES: [(&str, &str, &str); 6] = [
    ("k", "kilo", "kibi"),
    ("m", "mega", "mebi"),
    ("g", "giga", "gibi"),
    ("t", "tera", "tebi"),
    ("p", "peta", "pebi"),
    ("e", "exa", "exbi"),
];

impl<'a> Field<'a> {
    /// A number that is not negative, and the unit after it. `wanted` describes the key for errors.
    fn quantity(self, wanted: &str) -> Result<(f64, &'a str), Problem> {
        let text = self.scalar().ok_or_else(|| self.expected(wanted))?;
        let unit_start =
            text.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last_digit| last_digit + 1);
        let (digits, unit) = text.split_at(unit_start);
        let digits = digits.replace(|c: char| c == '_' || c.is_whitespace(), "");
        let digits = match digits.split(',').collect::<Vec<_>>()[..] {
            [whole, rest] if rest.len() == 3 && !whole.starts_with('0') => {
                let readings = format!("`{whole}{rest}` or `{whole}.{rest}`");
                return Err(self.problem(format!(
                    "the comma in `{text}` can be read two ways; write {readings}"
                )));
            }
            [whole, decimals] if !digits.contains('.') => format!("{whole}.{decimals}"),
            [_, ref groups @ ..]
                if groups.iter().all(|group| group.split('.').next().map(str::len) == Some(3)) =>
            {
                digits.replace(',', "")
            }
            _ => return Err(self.expected(wanted)),
        };
        let number =
            digits.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
        Ok((number.ok_or_else(|| self.expected(wanted))?, unit.trim()))
    }

    /// A size such as `4096`, `"1 MiB"` or `"4 TB"`, up to `limit` bytes.
    pub fn bytes(self, limit: u64) -> Result<u64, Problem> {
        let wanted =
            format!("a size such as \"64 KiB\" or \"1.5 MB\", up to {}", bytesize::ByteSize(limit));
        let (number, unit) = self.quantity(&wanted)?;
        let unit = unit.to_lowercase();
        let prefix =
            ["bytes", "byte", "b"].iter().find_map(|name| unit.strip_suffix(name)).unwrap_or(&unit);
        let bytes = prefix_factor(prefix)
            .map(|factor| (number * factor).round())
            .filter(|&bytes| bytes <= limit as f64);
        bytes.map(|bytes| bytes as u64).ok_or_else(|| self.expected(&wanted))
    }
}

/// The factor of a lower-case prefix: `k` and `kilo` are 1,000; `ki` and `kibi` are 1,024.
fn prefix_factor(prefix: &str) -> Option<f64> {
    let factor = |(power, (letter, decimal, binary)): (i32, (&str, &str, &str))| match prefix.trim()
    {
        "" => Some(1.0),
        prefix if prefix == letter || prefix == decimal => Some(1000f64.powi(power)),
        prefix if prefix.strip_suffix('i') == Some(letter) || prefix == binary => {
            Some(1024f64.powi(power))
        }
        _ => None,
    };
    (1..).zip(PREFIXES).find_map(factor)
}
