//! A built-in code on given nodes: its parameters at once, and its matrices on demand.

use std::sync::Arc;

use itertools::Itertools;

use super::families::{Family, Layout, Parts, Request, resized};
use super::limits::fits;
use super::notation::Notation;
use super::{CodeError, Description, Kind, LinearCode, Lrc};
use crate::gf::Kernel;
use crate::system::System;

/// A built-in code whose parameters have been checked. Its matrices cost time, and come on demand.
#[derive(Debug, Clone)]
pub struct Construction {
    kind: Kind,
    family: &'static Family,
    layout: Layout,
}

/// What a user may choose of a built-in code. Each family takes those that it has.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Parameters {
    pub lrc: Option<Lrc>,
    pub alpha: Option<usize>,
}

impl Construction {
    /// The code of this kind on the n, k and d of `asked`.
    ///
    /// Reed–Solomon also follows its α, and repair by transfer its links. An LRC has k data nodes
    /// in two groups.
    ///
    /// # Errors
    ///
    /// If the kind cannot take these parameters. The error names the nearest that it can.
    pub fn new(kind: Kind, asked: &System) -> Result<Self, CodeError> {
        Self::fitted(kind, Request { system: asked, lrc: None, alpha: None })
    }

    fn fitted(kind: Kind, request: Request<'_>) -> Result<Self, CodeError> {
        let Some(family) = kind.family() else {
            return Err(CodeError::malformed(format!("a {kind} code has no fixed construction")));
        };
        let layout = (family.lay_out)(request).map_err(|it| CodeError::of_misfit(kind, it))?;
        if !fits(layout.system.nodes().iter().map(|node| node.alpha), layout.file_symbols) {
            return Err(CodeError::TooLarge);
        }
        Ok(Self { kind, family, layout })
    }

    /// This LRC on the nodes of `asked`, to be judged at its k.
    ///
    /// # Errors
    ///
    /// If the groups do not fit the data, the field or the number of nodes.
    pub fn lrc(lrc: Lrc, asked: &System) -> Result<Self, CodeError> {
        Self::with(Kind::Lrc, Parameters { lrc: Some(lrc), alpha: None }, asked)
    }

    /// As [`Self::lrc`], with the global parities in the groups too.
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn uniform_lrc(lrc: Lrc, asked: &System) -> Result<Self, CodeError> {
        Self::with(Kind::UniformLrc, Parameters { lrc: Some(lrc), alpha: None }, asked)
    }

    /// LESS on the n and k of `asked`, with `alpha` symbols to a node.
    ///
    /// # Errors
    ///
    /// Unless α is from 2 to d − k + 1, and GF(2^8) has points for the code.
    pub fn less(alpha: usize, asked: &System) -> Result<Self, CodeError> {
        Self::with(Kind::Less, Parameters { lrc: None, alpha: Some(alpha) }, asked)
    }

    /// As [`Self::new`], with the user's `parameters`. An LRC is to be judged at the k of `asked`.
    pub(crate) fn with(
        kind: Kind,
        parameters: Parameters,
        asked: &System,
    ) -> Result<Self, CodeError> {
        let lrc = parameters.lrc.map(|lrc| (lrc, asked.k()));
        Self::fitted(kind, Request { system: asked, lrc, alpha: parameters.alpha })
    }

    /// The same, but an LRC gets the k from which any of its nodes decode.
    pub(crate) fn sure_to_decode(
        kind: Kind,
        parameters: Parameters,
        asked: &System,
    ) -> Result<Self, CodeError> {
        let lrc = parameters.lrc.map(|lrc| (lrc, lrc.k()));
        Self::fitted(kind, Request { system: asked, lrc, alpha: parameters.alpha })
    }

    /// A product-matrix code for k − 2b and d − 2b that still asks k nodes and d helpers, so that
    /// b `liars` can be outvoted.
    ///
    /// # Errors
    ///
    /// If the kind is another, 2b is not below k, or the smaller code does not exist.
    pub fn outvoting(kind: Kind, liars: usize, asked: &System) -> Result<Self, CodeError> {
        let (k, d, spare) = (asked.k(), asked.d(), liars.saturating_mul(2));
        let unsuited =
            |need: &str, nearest| Err(CodeError::Unsuited { kind, need: need.into(), nearest });
        if !kind.family().is_some_and(|family| family.can_outvote) {
            return unsuited(
                "cannot outvote",
                "take a product-matrix code, or leave `code` out".into(),
            );
        }
        if spare >= k {
            let nearest = format!("k = {k} outvotes at most {}", (k - 1) / 2);
            return unsuited("needs k above twice the liars, as any code does", nearest);
        }
        let with = |system: &System, k, d| {
            let alphas = system.nodes().iter().map(|node| node.alpha).collect();
            resized(system, k, d, alphas, system.links().clone())
        };
        let inner = Self::new(kind, &with(asked, k - spare, d - spare)?).map_err(|error| {
            CodeError::malformed(format!(
                "to outvote, the code is built for k and d less {spare}, and {error}"
            ))
        })?;
        let layout = Layout { system: with(inner.system(), k, d)?, spare, ..inner.layout };
        Ok(Self { layout, ..inner })
    }

    /// The code that a result or a share describes.
    pub(crate) fn of(code: Description, system: &System) -> Result<Self, CodeError> {
        Self::with(code.kind, Parameters { lrc: code.lrc, alpha: code.alpha }, system)
    }

    /// The nodes, with the k, d, α and β that the code really uses.
    pub fn system(&self) -> &System {
        &self.layout.system
    }

    /// B, the symbols in its file.
    pub fn file_symbols(&self) -> usize {
        self.layout.file_symbols as usize
    }

    /// The code, as results name it.
    pub fn description(&self) -> Description {
        Description { alpha: self.layout.alpha, ..Description::exact(self.kind, self.layout.lrc) }
    }

    /// Works out the matrices. The first B independent rows are the file's own symbols.
    pub fn build(&self, kernel: Kernel) -> LinearCode {
        let system = self.system();
        let Parts { rows, structure, recipes } = (self.family.build)(&self.layout, kernel);
        let mut unplaced = rows.rows();
        let own = |node| rows.with_rows(unplaced.by_ref().take(system.alpha(node) as usize));
        LinearCode {
            name: self.kind.name().to_owned(),
            description: self.description(),
            system: system.clone(),
            rows: system.ids().map(own).collect_vec(),
            structure: structure.map(Arc::new),
            recipes: recipes.into_iter().map(|recipe| vec![recipe]).collect(),
            is_known_least: None,
            is_proved: (self.family.is_proved)(&self.layout),
            notation: Notation::plain(),
            warning: None,
            spare: self.layout.spare,
        }
    }
}
