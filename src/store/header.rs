//! What a share says about itself. Nothing in it is trusted until it has been bounded here.

use std::ffi::OsStr;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use bytes::{Buf, BufMut, TryGetError};
use crc_fast::crc64_nvme;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::block::{CHECKSUM_BYTES, Id};
use super::geometry::{Geometry, MAX_BODY_BYTES, MAX_FILE_BYTES, PAGE_BYTES, checksums_of};
use super::{Fault, packing};
use crate::code::{Description, Kind, Lrc, Reads};
use crate::codec::{MAX_FILE_SYMBOLS, max_file_symbols};
use crate::gf::{Field, Matrix, POLYNOMIAL};
use crate::repair::{MAX_CODED_NODES, MAX_STORED_SYMBOLS, Origin};
use crate::system::{NodeId, System};

/// As in PNG, a transfer that drops the eighth bit or converts line ends changes it.
const MAGIC: [u8; 8] = *b"\x89RGSH\r\n\x1a";
/// Random coding in GF(2^8), which every release reads.
const PLAIN_VERSION: u32 = 1;
/// Any other code, which its header names.
const CODED_VERSION: u32 = 2;
/// Any code with least reads: a checksum for each symbol, and what the share was built from.
const LEAST_READS_VERSION: u32 = 3;
/// Magic, version and length.
const OPENING_BYTES: usize = 16;
/// Length and checksum.
const CLOSING_BYTES: usize = 4 + CHECKSUM_BYTES;
pub(super) const MAX_SYSTEM_BYTES: usize = 4 << 20;
/// In format 3, packing can make the coefficients half as long again.
pub(super) const MAX_HEADER_BYTES: usize =
    (32 << 10) + MAX_SYSTEM_BYTES + MAX_FILE_SYMBOLS * MAX_FILE_SYMBOLS / 2 * 3;

const NOT_ALPHA_ROWS: &str = "its coefficients are not α rows of B";

/// What all shares of one run of `encode`, and all repairs of them, have in common.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Encoding {
    pub id: Id,
    pub system: System,
    pub code: Description,
    pub geometry: Geometry,
    pub hash: [u8; 32],
}

/// The file that a set of shares holds, and on what.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StoredFile {
    /// The name that its shares are called after, if they are. No header holds it.
    pub file_name: Option<String>,
    /// Its length.
    pub file_bytes: u64,
    /// Its BLAKE3 hash, in hex.
    pub blake3: String,
    /// B, the symbols in a stripe.
    pub file_symbols: usize,
    /// The stripes that it is cut into.
    pub stripes: u64,
    /// The nodes, k, d and bandwidth.
    pub system: System,
    /// The code and its field.
    pub code: Description,
}

impl Encoding {
    pub fn describe(&self, name: Option<&OsStr>) -> StoredFile {
        StoredFile {
            file_name: name.map(|name| name.display().to_string()),
            file_bytes: self.geometry.file_bytes,
            blake3: hex::encode(self.hash),
            file_symbols: self.geometry.file_symbols,
            stripes: self.geometry.stripes(),
            system: self.system.clone(),
            code: self.code,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Header {
    pub encoding: Arc<Encoding>,
    pub share_id: Id,
    pub node: NodeId,
    /// α rows of B coefficients.
    pub rows: Matrix,
    /// Only format 3 records it.
    pub origin: Origin,
}

/// Which of a share's two copies of its header.
#[derive(Clone, Copy)]
pub(super) enum End {
    First,
    Last,
}

impl Header {
    /// The length does not depend on the file's, so `encode` can leave room before it has read it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Encoding { id, system, code, geometry, hash } = &*self.encoding;
        let system = system_json(system);
        let mut fields = [&id[..], &self.share_id, hash].concat();
        fields.put_u64_le(geometry.file_bytes);
        for number in
            [geometry.file_symbols, geometry.symbol_bytes, self.node.number(), system.len()]
        {
            fields.put_u32_le(number as u32);
        }
        fields.extend(system);
        let version = version_of(*code);
        if version != PLAIN_VERSION {
            let code = code_json(*code).to_string();
            fields.put_u32_le(code.len() as u32);
            fields.extend(code.bytes());
        }
        let coefficients = self.rows.rows().collect::<Vec<_>>().concat();
        if version == LEAST_READS_VERSION {
            fields.put_u64_le(self.origin.sequence);
            fields.extend(packing::to_bitmap(&self.origin.claims, &self.encoding.system));
            fields.extend(packing::pack_zeros(&coefficients));
            // The blocks then start on a page.
            let frame_bytes = OPENING_BYTES + CLOSING_BYTES;
            fields
                .resize((fields.len() + frame_bytes).next_multiple_of(PAGE_BYTES) - frame_bytes, 0);
        } else {
            fields.extend(coefficients);
        }
        enclose(version, &fields)
    }

    /// Parses what [`read_copy`] returned.
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let version = (&bytes[MAGIC.len()..]).get_u32_le();
        if ![PLAIN_VERSION, CODED_VERSION, LEAST_READS_VERSION].contains(&version) {
            return Err(Fault::UnknownVersion { version });
        }
        let mut fields = &bytes[OPENING_BYTES..bytes.len() - CLOSING_BYTES];
        let (mut id, mut share_id, mut hash) = (Id::default(), Id::default(), [0; 32]);
        for array in [&mut id[..], &mut share_id, &mut hash] {
            fields.try_copy_to_slice(array).map_err(Invalid::from)?;
        }
        let file_bytes = fields.try_get_u64_le().map_err(Invalid::from)?;
        let mut number = || fields.try_get_u32_le().map(|it| it as usize).map_err(Invalid::from);
        let (file_symbols, symbol_bytes, node) = (number()?, number()?, number()?);
        let written = take_json(&mut fields)?;
        // The parser's message is left out, as it may quote the header to a terminal.
        let system = serde_json::from_slice::<System>(written);
        let system = system.map_err(|_| Invalid("its system is not valid"))?;
        let code = match version {
            PLAIN_VERSION => Description::random(Field::BYTE),
            CODED_VERSION => code_of(take_json(&mut fields)?, written, &system)?,
            _ => Description {
                reads: Reads::Least,
                ..code_of(take_json(&mut fields)?, written, &system)?
            },
        };
        require(version_of(code) == version, "its code belongs in version 1")?;
        let field = code.field;
        let geometry = Geometry {
            file_bytes,
            file_symbols,
            symbol_bytes,
            field,
            checksums: checksums_of(code),
        };
        check_system(&system, field)?;
        check_geometry(geometry, &system)?;
        let node = system.id(node).ok_or(Invalid("its node is not in its system"))?;
        let expected = system.alpha(node) as usize * geometry.coefficient_bytes();
        let (origin, coefficients) = match version {
            LEAST_READS_VERSION => unpack(fields, &system, expected)?,
            _ => (Origin::default(), fields.to_vec()),
        };
        require(coefficients.len() == expected, NOT_ALPHA_ROWS)?;
        let rows = geometry.matrix(coefficients.chunks_exact(geometry.coefficient_bytes()));
        Ok(Self {
            encoding: Arc::new(Encoding { id, system, code, geometry, hash }),
            share_id,
            node,
            rows,
            origin,
        })
    }
}

/// The earliest version of the format that can hold `code`.
fn version_of(code: Description) -> u32 {
    match code.reads {
        Reads::Least => LEAST_READS_VERSION,
        Reads::All if code == Description::random(Field::BYTE) => PLAIN_VERSION,
        Reads::All => CODED_VERSION,
    }
}

/// The origin and the `coefficient_bytes` of coefficients, from the last `fields` of format 3.
fn unpack(
    mut fields: &[u8],
    system: &System,
    coefficient_bytes: usize,
) -> Result<(Origin, Vec<u8>), Invalid> {
    let sequence = fields.try_get_u64_le()?;
    let mut bitmap = vec![0; packing::bitmap_bytes(system)];
    fields.try_copy_to_slice(&mut bitmap)?;
    let coefficients = packing::unpack_zeros(&mut fields, coefficient_bytes);
    let coefficients = coefficients.ok_or(Invalid(NOT_ALPHA_ROWS))?;
    require(
        fields.iter().all(|&byte| byte == 0),
        "it has more than padding after its coefficients",
    )?;
    Ok((Origin { sequence, claims: packing::from_bitmap(&bitmap, system) }, coefficients))
}

/// The bytes of one copy of the header, if its length is plausible and its checksum is right.
pub(super) fn read_copy(share: &mut (impl Read + Seek), end: End) -> io::Result<Option<Vec<u8>>> {
    let share_bytes = share.seek(SeekFrom::End(0))?;
    let shortest = OPENING_BYTES + CLOSING_BYTES;
    if share_bytes < shortest as u64 {
        return Ok(None);
    }
    let mut length = [0; 4];
    let length_at = match end {
        End::First => (OPENING_BYTES - length.len()) as u64,
        End::Last => share_bytes - CLOSING_BYTES as u64,
    };
    read_at(share, length_at, &mut length)?;
    let length = u32::from_le_bytes(length) as usize;
    if !(shortest..=MAX_HEADER_BYTES).contains(&length) || length as u64 > share_bytes {
        return Ok(None);
    }
    let start = match end {
        End::First => 0,
        End::Last => share_bytes - length as u64,
    };
    let mut bytes = vec![0; length];
    read_at(share, start, &mut bytes)?;
    let (covered, stored) = bytes.split_at(length - CHECKSUM_BYTES);
    let is_sound = covered.starts_with(&MAGIC) && stored == crc64_nvme(covered).to_le_bytes();
    Ok(is_sound.then_some(bytes))
}

/// Whether a file was meant to be a share, whatever has become of it.
pub(super) fn starts_with_magic(file: &mut (impl Read + Seek)) -> io::Result<bool> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(start == MAGIC)
}

pub(super) fn read_at(file: &mut (impl Read + Seek), at: u64, into: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.read_exact(into)
}

/// Puts `fields` in the frame that every version of the format shares.
pub(super) fn enclose(version: u32, fields: &[u8]) -> Vec<u8> {
    let length = ((OPENING_BYTES + fields.len() + CLOSING_BYTES) as u32).to_le_bytes();
    let mut bytes = [&MAGIC[..], &version.to_le_bytes(), &length, fields, &length].concat();
    bytes.put_u64_le(crc64_nvme(&bytes));
    bytes
}

/// All that fixes what a coefficient means, so that no release can take it for anything else.
fn code_json(Description { kind, field, lrc, .. }: Description) -> Value {
    let modulus = field.modulus().map(hex::encode);
    let mut code =
        json!({ "kind": kind, "field_bits": field, "polynomial": POLYNOMIAL, "modulus": modulus });
    lrc.into_iter().for_each(|lrc| code["lrc"] = json!(lrc));
    code
}

/// The code of a header of version 2 or 3. Whatever this release would not itself have written is
/// refused, as a repair would drop it.
fn code_of(json: &[u8], written: &[u8], system: &System) -> Result<Description, Fault> {
    let json: Value = serde_json::from_slice(json).map_err(|_| Invalid("its code is not JSON"))?;
    let is_all_read = serde_json::from_slice::<Value>(written).is_ok_and(|it| it == json!(system));
    let lrc = json.get("lrc").and_then(|lrc| Lrc::deserialize(lrc).ok());
    let exact = Kind::NAMED[1..].iter().filter(|kind| kind.has_groups() == lrc.is_some());
    let alpha = |kind| (kind == Kind::Less).then(|| system.nodes()[0].alpha as usize);
    let exact =
        exact.map(|&kind| Description { alpha: alpha(kind), ..Description::exact(kind, lrc) });
    let mut known = Field::all().map(Description::random).chain(exact);
    if !is_all_read {
        return Err(Fault::UnknownKeys);
    }
    known.find(|&code| json == code_json(code)).ok_or(Fault::UnknownKeys)
}

/// The JSON that comes next, after its length.
fn take_json<'a>(fields: &mut &'a [u8]) -> Result<&'a [u8], Invalid> {
    let length = fields.try_get_u32_le()? as usize;
    let json = if length <= MAX_SYSTEM_BYTES { fields.split_off(..length) } else { None };
    json.ok_or(Invalid("its system or its code is too long"))
}

pub(super) fn system_json(system: &System) -> Vec<u8> {
    serde_json::to_vec(system).expect("a system is plain numbers and text")
}

/// Why a header with a right checksum cannot have been written by `encode`.
pub(super) struct Invalid(pub &'static str);

impl From<TryGetError> for Invalid {
    fn from(_: TryGetError) -> Self {
        Self("it ends before its fields do")
    }
}

impl From<Invalid> for Fault {
    fn from(Invalid(cause): Invalid) -> Self {
        Self::InvalidHeader { cause: cause.to_owned() }
    }
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), Invalid> {
    holds.then_some(()).ok_or(Invalid(otherwise))
}

pub(super) fn check_system(system: &System, field: Field) -> Result<(), Invalid> {
    let nodes = system.nodes();
    let is_codable = nodes.len() <= MAX_CODED_NODES
        && nodes.iter().all(|node| node.alpha <= max_file_symbols(field) as u64)
        && system.total_alpha() <= MAX_STORED_SYMBOLS / field.pieces() as u64;
    require(is_codable, "its system is past the limits of coding")?;
    let mut names = nodes.iter().filter_map(|node| node.name.as_deref());
    require(!names.any(|name| name.contains(char::is_control)), "a name has a control character")
}

fn check_geometry(geometry: Geometry, system: &System) -> Result<(), Invalid> {
    let Geometry { file_bytes, file_symbols, symbol_bytes, field, .. } = geometry;
    require(file_bytes <= MAX_FILE_BYTES, "its file is longer than 1 PiB")?;
    require(symbol_bytes.is_multiple_of(field.pieces()), "its symbols are not whole pieces")?;
    let most_symbols = max_file_symbols(field).min(system.total_alpha() as usize);
    require((1..=most_symbols).contains(&file_symbols), "its B is out of range")?;
    let working_bytes = (file_symbols as u64 + system.total_alpha()) * symbol_bytes as u64;
    require(
        (1..=geometry.max_working_bytes()).contains(&working_bytes),
        "its symbol size is out of range",
    )?;
    let largest_alpha = system.nodes().iter().map(|node| node.alpha).max().unwrap_or(0);
    let block_bytes = geometry.full_block_bytes(largest_alpha as usize) as u64;
    let body_bytes = geometry.stripes().saturating_mul(block_bytes);
    require(body_bytes <= MAX_BODY_BYTES, "its shares are longer than any file can be")
}
