//! The `[code]` section, and the files of codes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::error::{Origin, Problem};
use super::nodes::Implied;
use super::setting::{Setting, Table};
use super::source::{Source, read_bounded};
use crate::code::{
    Construction, Draft, FieldChoice, Kind, LinearCode, Lrc, MAX_CODE_FILE_BYTES, MAX_CODED_NODES,
    Parameters,
};
use crate::codec::MAX_FILE_SYMBOLS;
use crate::gf::{Field, Kernel};
use crate::system::System;
use crate::text;

/// Some hours of search.
const MAX_SEARCH_EFFORT: usize = 10_000;

/// The keys, before the nodes are known.
pub(super) struct CodeSection<'a> {
    table: Table<'a>,
    kind: Kind,
    draft: Option<Draft>,
    pub field: FieldChoice,
    pub parameters: Parameters,
    pub search_effort: usize,
    pub path: Option<PathBuf>,
}

/// A scenario's code with exact repair.
#[derive(Debug, Clone)]
pub(super) enum ExactCode {
    BuiltIn(Box<Construction>),
    Own(Arc<LinearCode>),
}

impl<'a> CodeSection<'a> {
    pub fn read(root: &Table<'a>, source: &Source) -> Result<Self, Problem> {
        let table =
            root.section("code", &["kind", "field_bits", "lrc", "alpha", "path", "search_effort"])?;
        let (kind, written) =
            if source.code.is_some() { (None, None) } else { table.either("kind", "path")? };
        let path = written.map(Setting::path).transpose()?.map(|path| source.resolve(&path));
        let draft = written
            .zip(path.as_ref())
            .map(|(written, path)| read_draft(path).map_err(|fault| written.problem(fault)));
        let given = source
            .code
            .as_deref()
            .map(|json| parse_draft(json).map_err(|fault| Problem::new(Origin::Nowhere, fault)));
        let (draft, lrc) = (given.or(draft), table.optional("lrc", lrc)?);
        let alpha = table.optional("alpha", |alpha| alpha.count(2..=MAX_FILE_SYMBOLS))?;
        let effort =
            table.optional("search_effort", |effort| effort.count(1..=MAX_SEARCH_EFFORT))?;
        let kind = match kind {
            Some(kind) => kind.choice(&kinds())?,
            None if draft.is_some() => Kind::Custom,
            None if lrc.is_some() => Kind::Lrc,
            None if alpha.is_some() => Kind::Less,
            None => Kind::Random,
        };
        let field = table.optional("field_bits", |bits| match field(bits)? {
            FieldChoice::Fixed(field) if field != Field::BYTE && kind == Kind::Custom => {
                Err(bits.problem("an exact code is over GF(2^8), or the field that its file names; leave `field_bits` out here"))
            }
            FieldChoice::Fixed(field) if field != Field::BYTE && kind != Kind::Random => {
                Err(bits.problem("an exact code is over GF(2^8); leave `field_bits` out"))
            }
            field => Ok(field),
        })?;
        Ok(Self {
            table,
            kind,
            draft: draft.transpose()?,
            field: field.unwrap_or_default(),
            parameters: Parameters { lrc, alpha },
            search_effort: effort.unwrap_or(1),
            path,
        })
    }

    pub fn warning(&self) -> Option<String> {
        self.draft.as_ref()?.warning().map(str::to_owned)
    }

    /// Says that `alpha` does nothing, in a scenario that compares no codes.
    pub fn unused_alpha(&self) -> Option<String> {
        (self.parameters.alpha.is_some() && self.kind != Kind::Less)
            .then(|| "`code.alpha` is not used, as only `less` takes it; leave it out".to_owned())
    }

    pub fn is_exact(&self) -> bool {
        self.kind != Kind::Random
    }

    /// What the code settles, so that the scenario need not.
    pub fn implied(&self, root: &Table<'_>) -> Implied {
        let sizes = Implied { has_sizes: self.is_exact(), ..Implied::default() };
        match (&self.draft, self.parameters.lrc, self.kind) {
            (Some(draft), ..) => {
                let k = root.get("k").is_none().then(|| draft.k(Kernel::default()));
                Implied { n: Some(draft.n()), k, d: draft.d(), ..sizes }
            }
            (_, Some(lrc), kind) if kind.has_groups() => {
                Implied { n: Some(lrc.n()), k: Some(lrc.k()), ..sizes }
            }
            (.., Kind::Replication) => Implied { k: Some(1), ..sizes },
            _ => sizes,
        }
    }

    /// `outvoted` is the liars that it must outvote, which by default takes the least bandwidth.
    pub fn exact(
        &mut self,
        asked: &System,
        outvoted: Option<usize>,
    ) -> Result<Option<ExactCode>, Problem> {
        let is_named = self.kind != Kind::Random || self.table.get("kind").is_some();
        let built = match (self.draft.take(), self.kind) {
            (.., kind) if let Some(liars) = outvoted => {
                let kind = if is_named { kind } else { Kind::ProductMatrixMbr };
                Construction::outvoting(kind, liars, asked).map(ExactCode::built_in)
            }
            (.., Kind::Random) => return Ok(None),
            (Some(draft), ..) => {
                let draft = draft.with_search_effort(self.search_effort);
                draft.finish(Some(asked), Kernel::default()).map(|code| ExactCode::Own(code.into()))
            }
            (.., kind) => Construction::with(kind, self.parameters, asked).map(ExactCode::built_in),
        };
        let key = match self.kind {
            Kind::Custom => "path",
            Kind::Less if self.parameters.alpha.is_some() => "alpha",
            kind if kind.has_groups() && self.parameters.lrc.is_some() => "lrc",
            _ => "kind",
        };
        built.map(Some).map_err(|error| match self.table.get(key) {
            Some(setting) => setting.problem(error),
            None => self.table.problem(error),
        })
    }
}

impl ExactCode {
    fn built_in(construction: Construction) -> Self {
        Self::BuiltIn(construction.into())
    }

    pub fn system(&self) -> &System {
        match self {
            Self::BuiltIn(construction) => construction.system(),
            Self::Own(code) => code.system(),
        }
    }

    pub fn build(&self, kernel: Kernel) -> Arc<LinearCode> {
        match self {
            Self::BuiltIn(construction) => construction.build(kernel).into(),
            Self::Own(code) => code.clone(),
        }
    }
}

pub(super) fn kinds() -> Vec<(&'static str, Kind)> {
    Kind::NAMED.iter().map(|&kind| (kind.name(), kind)).collect_vec()
}

/// A code is called after its file, unless it has a `name`.
pub(super) fn read_draft(path: &Path) -> Result<Draft, String> {
    let text = text::decode(&read_bounded(path, MAX_CODE_FILE_BYTES)?);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Draft::from_json(&name, &text).map_err(|error| format!("in `{}`, {error}", path.display()))
}

pub(super) fn parse_draft(json: &str) -> Result<Draft, String> {
    Draft::from_json(Kind::Custom.name(), json).map_err(|error| error.to_string())
}

fn field(bits: Setting<'_>) -> Result<FieldChoice, Problem> {
    let fixed = || Field::with_bits(bits.whole(0..=u32::MAX.into()).ok()? as u32).ok();
    let auto = bits.choice(&[("auto", FieldChoice::Auto)]).ok();
    auto.or_else(|| fixed().map(FieldChoice::Fixed))
        .ok_or_else(|| bits.expected("1, 2, 4, a multiple of 8 up to 128, or \"auto\""))
}

fn lrc(setting: Setting<'_>) -> Result<Lrc, Problem> {
    let table = setting.table(&["data", "groups", "global"])?;
    let count = |key, example, least| table.required(key, example)?.count(least..=MAX_CODED_NODES);
    Ok(Lrc {
        data: count("data", "12", 1)?,
        groups: count("groups", "2", 1)?,
        global: count("global", "2", 0)?,
    })
}
