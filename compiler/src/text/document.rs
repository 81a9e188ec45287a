//! TOML tables that remember their places and never ignore a key.

use super::{
    error::{Error, Locate, Result},
    names,
    source::{Place, Source},
    syntax::Expr,
};
use std::sync::Arc;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

/// A TOML table. Keys match in any letter case, with `_` or `-`.
#[derive(Clone, Debug)]
pub struct Table {
    /// The table's header.
    pub place: Place,
    items: Vec<Item>,
}

/// A TOML value with its key.
#[derive(Clone, Debug)]
pub struct Item {
    /// The key as typed; for a member of a list, the key of the list.
    pub key: String,
    /// Where the key is.
    pub key_place: Place,
    /// Where the value is.
    pub place: Place,
    value: Value,
}

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    /// The value and its decimal digits, which expressions read exactly.
    Number(f64, String),
    Boolean(bool),
    List(Vec<Item>),
    Table(Table),
    Date,
}

impl Table {
    /// Parses a whole file.
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let start = Place::whole(source).with(0..0);
        let root = DeTable::parse(source.text()).map_err(|cause| {
            let place = start.with(cause.span().unwrap_or(0..0));
            let error = place.error(format!("invalid TOML: {}", cause.message()));
            match source.text().lines().nth(place.line() - 1) {
                Some(line) if line.contains(['“', '”', '‘', '’']) => {
                    error.help("replace the curly quotes with \"")
                }
                _ => error,
            }
        })?;
        Ok(Self::convert(root.get_ref(), start))
    }

    fn convert(table: &DeTable<'_>, place: Place) -> Self {
        let items = table
            .iter()
            .map(|(key, value)| Item::convert(key.get_ref(), place.with(key.span()), value));
        Self {
            items: items.collect(),
            place,
        }
    }

    /// Refuses any key that is not `known`, and any given twice in different spellings.
    pub fn allow(&self, known: &[&str]) -> Result<&Self> {
        for (i, item) in self.items.iter().enumerate() {
            if !known.iter().any(|key| names::same(key, &item.key)) {
                return Err(
                    names::unknown("key", &item.key, known.iter().copied()).at(&item.key_place)
                );
            }
            if self.items[..i]
                .iter()
                .any(|earlier| names::same(&earlier.key, &item.key))
            {
                return Err(item
                    .key_place
                    .error(format!("`{}` is given twice", item.key)));
            }
        }
        Ok(self)
    }

    /// The item under `key`, if there is one.
    pub fn get(&self, key: &str) -> Option<&Item> {
        self.items.iter().find(|item| names::same(&item.key, key))
    }

    /// The item under `key`.
    pub fn require(&self, key: &str) -> Result<&Item> {
        self.get(key)
            .ok_or_else(|| self.place.error(format!("missing key `{key}`")))
    }

    /// Reads the item under `key`, if there is one.
    pub fn read<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Reads each member of the list under `key`; a missing key is an empty list.
    pub fn read_each<'a, T>(
        &'a self,
        key: &str,
        read: impl FnMut(&'a Item) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.get(key)
            .map_or(&[][..], Item::list)
            .iter()
            .map(read)
            .collect()
    }

    /// All items, in the order of the file.
    pub fn items(&self) -> &[Item] {
        &self.items
    }
}

impl Item {
    fn convert(key: &str, key_place: Place, value: &Spanned<DeValue<'_>>) -> Self {
        let place = key_place.with(value.span());
        let number = |digits: String| Value::Number(digits.parse().unwrap_or(f64::NAN), digits);
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(n) => number(
                i128::from_str_radix(n.as_str(), n.radix()).map_or("inf".into(), |n| n.to_string()),
            ),
            DeValue::Float(x) => number(x.as_str().to_owned()),
            DeValue::Boolean(flag) => Value::Boolean(*flag),
            DeValue::Datetime(_) => Value::Date,
            DeValue::Array(list) => Value::List(
                list.iter()
                    .map(|v| Self::convert(key, key_place.clone(), v))
                    .collect(),
            ),
            DeValue::Table(table) => Value::Table(Table::convert(table, place.clone())),
        };
        Self {
            key: key.to_owned(),
            key_place,
            place,
            value,
        }
    }

    fn expected(&self, what: &str) -> Error {
        self.place.error(format!("`{}` must be {what}", self.key))
    }

    /// The value as a string.
    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("a string in quotes")),
        }
    }

    /// The value as a string, or the digits of a number.
    pub fn label(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) | Value::Number(_, text) => Ok(text),
            _ => Err(self.expected("a name or a number")),
        }
    }

    /// The value as a whole number from `low` to `high`.
    pub fn whole(&self, low: usize, high: usize) -> Result<usize> {
        let value = self
            .label()
            .ok()
            .and_then(|digits| digits.trim().parse::<f64>().ok());
        let value = value.filter(|x| x.fract() == 0.0 && (low as f64..=high as f64).contains(x));
        value
            .map(|x| x as usize)
            .ok_or_else(|| self.expected(&format!("a whole number from {low} to {high}")))
    }

    /// The value as a truth value.
    pub fn boolean(&self) -> Result<bool> {
        match self.value {
            Value::Boolean(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    /// The members of a list; any other value is a list of one.
    pub fn list(&self) -> &[Item] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The value as a table.
    pub fn table(&self) -> Result<&Table> {
        match &self.value {
            Value::Table(table) => Ok(table),
            _ => Err(self.expected("a table")),
        }
    }

    /// The choice that the value names.
    pub fn choice<T: Clone>(&self, kind: &str, choices: &[(&str, T)]) -> Result<T> {
        names::choose(kind, self.text()?, choices).map_err(|error| error.at(&self.place))
    }

    /// The value as an expression: a string, a number, or a list of those for a vector.
    pub fn expression(&self) -> Result<Expr> {
        match &self.value {
            Value::Number(x, _) if !x.is_finite() => Err(self.expected("finite")),
            Value::Text(text) | Value::Number(_, text) => Expr::parse_within(text, &self.place),
            Value::List(items) if !items.is_empty() => {
                let members = items.iter().map(Self::expression).collect::<Result<_>>()?;
                Ok(Expr {
                    kind: super::syntax::ExprKind::List(members),
                    place: self.place.clone(),
                })
            }
            _ => Err(self.expected("a number or an expression in quotes")),
        }
    }
}
