//! Splits an input file into cards: a keyword line with its parameters, and the data lines under it.

use crate::{Error, Result};

/// A line that is neither blank nor a comment.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub file: &'a str,
    pub number: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(format!("{}:{}: {message}", self.file, self.number))
    }

    /// What stands between its commas, trimmed and unquoted. A comma at the end starts no field.
    pub fn fields(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let mut is_quoted = false;
        let ends_field = move |c: char| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        };
        self.text
            .trim_end_matches([',', ' ', '\t'])
            .split(ends_field)
            .map(|field| field.trim().trim_matches('"'))
    }

    pub fn whole(&self, field: &str) -> Result<u64> {
        field.parse().map_err(|_| {
            self.error(format!(
                "expected a whole number, found {:?}",
                shortened(field)
            ))
        })
    }

    /// A blank field is zero, and Fortran's `1.5D3` is a number too.
    pub fn real(&self, field: &str) -> Result<f64> {
        let parsed = if field.is_empty() {
            Ok(0.0)
        } else {
            field
                .parse()
                .or_else(|_| field.replace(['d', 'D'], "e").parse())
        };
        parsed.ok().filter(|x: &f64| x.is_finite()).ok_or_else(|| {
            self.error(format!(
                "expected a finite number, found {:?}",
                shortened(field)
            ))
        })
    }
}

/// The start of a text that a message quotes.
pub(super) fn shortened(text: &str) -> String {
    text.chars().take(80).collect()
}

/// A keyword with what belongs to it.
pub(super) struct Card<'a> {
    pub line: Line<'a>,
    /// In lower case, and without spaces.
    pub keyword: String,
    /// Each in that spelling, with its value as it was typed.
    parameters: Vec<(String, &'a str)>,
    pub data: Vec<Line<'a>>,
}

fn canonical(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_lowercase()
}

impl<'a> Card<'a> {
    pub fn parameter(&self, name: &str) -> Option<&'a str> {
        self.parameters
            .iter()
            .find(|(own, _)| own == name)
            .map(|&(_, value)| value)
    }

    pub fn require(&self, name: &str) -> Result<&'a str> {
        self.parameter(name).ok_or_else(|| {
            self.line.error(format!(
                "this keyword needs the parameter {}",
                name.to_uppercase()
            ))
        })
    }

    fn add_parameters(&mut self, fields: impl Iterator<Item = &'a str>) {
        for field in fields {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            self.parameters
                .push((canonical(name), value.trim().trim_matches('"')));
        }
    }
}

/// The cards of the file that errors call `file`.
pub(super) fn cards<'a>(file: &'a str, text: &'a str) -> Vec<Card<'a>> {
    let mut cards: Vec<Card> = Vec::new();
    let mut goes_on = false;
    let breaks = if text.contains('\n') { '\n' } else { '\r' };
    for (number, text) in (1..).zip(text.split(breaks).map(str::trim)) {
        let line = Line { file, number, text };
        if text.is_empty() || text.starts_with("**") {
            continue;
        }
        let mut fields = line.fields();
        match cards.last_mut() {
            _ if text.starts_with('*') => {
                let keyword = canonical(&fields.next().unwrap_or("*")[1..]);
                let mut card = Card {
                    line,
                    keyword,
                    parameters: Vec::new(),
                    data: Vec::new(),
                };
                card.add_parameters(fields);
                cards.push(card);
            }
            // A keyword line that ends in a comma may go on.
            Some(card)
                if goes_on && (text.contains('=') || text.eq_ignore_ascii_case("generate")) =>
            {
                card.add_parameters(fields)
            }
            Some(card) => card.data.push(line),
            None => {}
        }
        goes_on = text.ends_with(',') && cards.last().is_some_and(|card| card.data.is_empty());
    }
    cards
}
