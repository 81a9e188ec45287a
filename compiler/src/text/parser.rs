//! Parses the grammar shared by specs, weak forms and data, by recursive descent.

use super::{
    error::{Error, Result},
    lexer::{Token, tokenize},
    source::{Place, Source},
    syntax::{Argument, Comparison, Expr, ExprKind, Infix, Role},
};

use std::ops::Range;

const MAX_BYTES: usize = 200_000;
/// Bounds the recursion of the parser and of everything that walks its output.
const MAX_NESTING: usize = 64;

impl Expr {
    /// Parses a text that belongs to no file; messages call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let source = Source::new(name, text);
        Self::parse_within(source.text(), &Place::whole(&source))
    }

    /// Parses `text`, which was written at `place`, perhaps in quotes.
    pub fn parse_within(text: &str, place: &Place) -> Result<Self> {
        if text.len() > MAX_BYTES {
            let start = place.with(place.bytes.start..place.bytes.start);
            return Err(start.error(format!(
                "this expression is longer than the limit of {MAX_BYTES} bytes"
            )));
        }
        // With escapes the text is not in the file letter for letter, and errors mark the whole string.
        let offset = place.text().find(text).map(|at| place.bytes.start + at);
        let mut parser = Parser {
            tokens: Vec::new(),
            next: 0,
            depth: 0,
            whole: place,
            offset,
        };
        parser.tokens =
            tokenize(text).map_err(|(bytes, cause)| parser.place(bytes).error(cause))?;
        let expr = parser.chain(0)?;
        match parser.peek() {
            Token::End => Ok(expr),
            _ => Err(parser.expected_after_operand("an operator")),
        }
    }
}

struct Parser<'a> {
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
    whole: &'a Place,
    offset: Option<usize>,
}

/// The operator that `token` spells, and how tightly it binds.
fn infix(token: &Token) -> Option<(usize, Infix)> {
    let compare = |less, equal, greater| (2, Infix::Compare(Comparison([less, equal, greater])));
    Some(match token {
        Token::Name(word) if word == "or" => (0, Infix::Or),
        Token::Name(word) if word == "and" => (1, Infix::And),
        Token::Symbol("<") => compare(true, false, false),
        Token::Symbol("<=") => compare(true, true, false),
        Token::Symbol("==") => compare(false, true, false),
        Token::Symbol("!=") => compare(true, false, true),
        Token::Symbol(">=") => compare(false, true, true),
        Token::Symbol(">") => compare(false, false, true),
        Token::Symbol("+") => (3, Infix::Add),
        Token::Symbol("-") => (3, Infix::Subtract),
        Token::Symbol("*") => (4, Infix::Multiply),
        Token::Symbol("/") => (4, Infix::Divide),
        Token::Symbol("·") => (4, Infix::Dot),
        Token::Symbol("×") => (4, Infix::Cross),
        _ => return None,
    })
}

impl Parser<'_> {
    fn place(&self, bytes: Range<usize>) -> Place {
        self.offset.map_or_else(
            || self.whole.clone(),
            |at| self.whole.with(at + bytes.start..at + bytes.end),
        )
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn here(&self) -> Place {
        self.place(self.tokens[self.next].1.clone())
    }

    /// An expression that covers the tokens from `first` to the last one read.
    fn since(&self, first: usize, kind: ExprKind) -> Expr {
        Expr {
            kind,
            place: self.place(self.tokens[first].1.start..self.tokens[self.next - 1].1.end),
        }
    }

    fn eat(&mut self, symbol: &'static str) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.peek() {
            Token::End => "the end of the expression".to_owned(),
            Token::Number(_) => "a number".to_owned(),
            Token::Name(name) => format!("`{name}`"),
            Token::Symbol(symbol) => format!("`{symbol}`"),
        };
        self.here().error(format!("expected {what}, found {found}"))
    }

    fn expected_after_operand(&self, what: &str) -> Error {
        match self.peek() {
            Token::Name(_) | Token::Number(_) | Token::Symbol("(") => {
                self.expected(what).help("write `*` for a product")
            }
            _ => self.expected(what),
        }
    }

    fn close(&mut self, bracket: &'static str) -> Result<()> {
        if self.eat(bracket) {
            Ok(())
        } else {
            Err(self.expected_after_operand(&format!("`{bracket}`")))
        }
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.here().error(format!(
                "this expression is nested deeper than the limit of {MAX_NESTING}"
            )));
        }
        Ok(())
    }

    /// Operands joined by operators that bind at least as tightly as `loosest`.
    fn chain(&mut self, loosest: usize) -> Result<Expr> {
        let first = self.next;
        let mut left = self.signed()?;
        while let Some((level, _)) = infix(self.peek()).filter(|&(level, _)| level >= loosest) {
            let mut rest = Vec::new();
            while let Some((_, operator)) = infix(self.peek()).filter(|&(next, _)| next == level) {
                if matches!(operator, Infix::Compare(_)) && !rest.is_empty() {
                    return Err(self
                        .here()
                        .error("comparisons cannot be chained")
                        .help("write `a < b and b < c`"));
                }
                self.next += 1;
                rest.push((operator, self.chain(level + 1)?));
            }
            left = self.since(first, ExprKind::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Expr> {
        let first = self.next;
        let depth = self.depth;
        self.descend()?;
        let expr = if self.eat("-") {
            let operand = self.signed()?;
            self.since(first, ExprKind::Negate(Box::new(operand)))
        } else if self.eat("+") {
            self.signed()?
        } else {
            let mut base = self.atom()?;
            while self.eat("[") {
                for index in self.separated("]", |parser| parser.chain(0))? {
                    self.descend()?;
                    base = self.since(first, ExprKind::Index(Box::new(base), Box::new(index)));
                }
            }
            if self.eat("^") {
                let exponent = self.signed()?;
                base = self.since(first, ExprKind::Power(Box::new(base), Box::new(exponent)));
            }
            base
        };
        self.depth = depth;
        Ok(expr)
    }

    fn atom(&mut self) -> Result<Expr> {
        let first = self.next;
        let place = self.here();
        let token = self.peek().clone();
        if !matches!(
            token,
            Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "[")
        ) {
            return Err(self.expected("a value"));
        }
        self.next += 1;
        let kind = match token {
            Token::Number(value) => ExprKind::Number(value),
            Token::Name(name) if self.eat("(") => {
                let arguments = if self.eat(")") {
                    Vec::new()
                } else {
                    self.separated(")", Self::argument)?
                };
                ExprKind::Call(name, place, arguments)
            }
            Token::Name(name) => ExprKind::Name(name),
            Token::Symbol("[") => ExprKind::List(self.separated("]", |parser| parser.chain(0))?),
            _ => {
                let inner = self.chain(0)?;
                self.close(")")?;
                return Ok(inner);
            }
        };
        Ok(self.since(first, kind))
    }

    /// One or more items between commas, then the closing bracket.
    fn separated<T>(
        &mut self,
        bracket: &'static str,
        item: fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") && *self.peek() != Token::Symbol(bracket) {
            items.push(item(self)?);
        }
        self.close(bracket)?;
        Ok(items)
    }

    fn argument(&mut self) -> Result<Argument> {
        let role = match &self.tokens[self.next..] {
            [(Token::Name(name), _), (Token::Symbol("="), _), ..] => Role::Named(name.clone()),
            [(Token::Name(name), _), (Token::Name(word), _), ..] if word == "in" => {
                Role::Binding(name.clone())
            }
            _ => Role::Positional,
        };
        let is_plain = matches!(role, Role::Positional);
        self.next += if is_plain { 0 } else { 2 };
        let value = self.chain(0)?;
        if is_plain
            && matches!(self.tokens.get(self.next), Some((Token::Name(word), _)) if word == "in")
        {
            self.next += 1;
            return Ok(Argument {
                role: Role::Member(Box::new(value)),
                value: self.chain(0)?,
            });
        }
        Ok(Argument { role, value })
    }
}
