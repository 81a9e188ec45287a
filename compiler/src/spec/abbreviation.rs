//! The `[define]` table: names for sub-expressions, which may take parameters.

use crate::text::{Expr, ExprKind, Item, Result};

/// `name = "body"`, or `"name(a, b)" = "body"`.
#[derive(Clone, Debug)]
pub struct Abbreviation {
    /// Its name.
    pub name: String,
    /// The names of its parameters.
    pub parameters: Vec<String>,
    /// What it stands for.
    pub body: Expr,
}

impl Abbreviation {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let body = item.expression()?;
        if !item.key.contains('(') {
            return Ok(Self {
                name: item.key.clone(),
                parameters: Vec::new(),
                body,
            });
        }
        let malformed = || {
            item.key_place
                .error("write a name with the names of its parameters, as in \"N(m)\"")
        };
        let ExprKind::Call(name, _, arguments) =
            Expr::parse_within(&item.key, &item.key_place)?.kind
        else {
            return Err(malformed());
        };
        let parameters = arguments
            .iter()
            .map(|argument| match &argument.plain()?.kind {
                ExprKind::Name(name) => Some(name.clone()),
                _ => None,
            });
        let parameters = parameters.collect::<Option<_>>().ok_or_else(malformed)?;
        Ok(Self {
            name,
            parameters,
            body,
        })
    }
}
