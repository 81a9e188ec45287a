//! The one error type, rendered like the messages of rustc.

use super::source::Place;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;

/// The result of anything that reads input or solves.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, where, and what to do about it. Printing it shows the offending line.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    message: String,
    place: Option<Place>,
    help: Vec<String>,
    is_out_of_memory: bool,
}

impl Error {
    /// An error with no place in a file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            place: None,
            help: Vec::new(),
            is_out_of_memory: false,
        }))
    }

    /// A refusal for lack of memory. It says nothing about the problem, so advice about that does not apply.
    pub fn out_of_memory(message: impl Into<String>) -> Self {
        let mut error = Self::new(message);
        error.0.is_out_of_memory = true;
        error
    }

    /// Whether it is a refusal for lack of memory.
    pub fn is_out_of_memory(&self) -> bool {
        self.0.is_out_of_memory
    }

    /// The cause alone, without place or advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What [`Self::help`] has added, in that order.
    pub fn advice(&self) -> &[String] {
        &self.0.help
    }

    /// Adds a line of advice.
    pub fn help(mut self, advice: impl Into<String>) -> Self {
        self.0.help.push(advice.into());
        self
    }

    /// Puts `context` and a colon before the message.
    pub fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }
}

/// Ties an [`Error`] to a place in a file.
pub trait Locate: Sized {
    /// Whether it points at a place.
    fn has_place(&self) -> bool;

    /// Points at `place`, unless it has a place already.
    fn at(self, place: &Place) -> Self;

    /// Points at `place`, if there is one and it has none yet.
    fn near(self, place: Option<&Place>) -> Self {
        match place {
            Some(place) => self.at(place),
            None => self,
        }
    }
}

impl Locate for Error {
    fn has_place(&self) -> bool {
        self.0.place.is_some()
    }

    fn at(mut self, place: &Place) -> Self {
        self.0.place.get_or_insert_with(|| place.clone());
        self
    }
}

impl Place {
    /// An error that points here.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            message,
            place,
            help,
            ..
        } = &*self.0;
        let Some(Place { source, bytes }) = place else {
            f.write_str(message)?;
            return help
                .iter()
                .try_for_each(|advice| write!(f, "\n  = help: {advice}"));
        };
        let text = source.text();
        let bytes = text.floor_char_boundary(bytes.start)
            ..text.ceil_char_boundary(bytes.end.max(bytes.start));
        let snippet = Snippet::source(text)
            .path(source.name())
            .annotation(AnnotationKind::Primary.span(bytes));
        let group = Group::with_title(Level::ERROR.primary_title(message))
            .element(snippet)
            .elements(help.iter().map(|advice| Level::HELP.message(advice)));
        // The caller, be it rustc or the command line, writes the word "error" itself.
        f.write_str(
            Renderer::plain()
                .render(&[group])
                .trim_start_matches("error: "),
        )
    }
}

/// The same as `Display`, so that `?` in `main` and `unwrap` print the readable form.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
