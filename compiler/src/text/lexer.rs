//! Splits an expression into tokens, reading pasted symbols as their plain spellings.

use crate::exact::Q;
use dashu_int::UBig;
use std::ops::Range;

const MAX_DIGITS: usize = 400;
const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// Longer spellings come first.
#[rustfmt::skip]
const SYMBOLS: [(&str, &str); 29] = [
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("≤", "<="), ("≥", ">="), ("<", "<"), (">", ">"),
    ("=", "="), ("+", "+"), ("⊕", "+"), ("-", "-"), ("−", "-"), ("–", "-"), ("*", "*"), ("∗", "*"), ("/", "/"), ("^", "^"),
    ("×", "×"), ("·", "·"), ("⋅", "·"), ("∙", "·"), ("(", "("), (")", ")"), ("[", "["), ("]", "]"), (",", ","), ("÷", "/"),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(Q),
    Name(String),
    Symbol(&'static str),
    End,
}

pub(super) type Fault = (Range<usize>, String);

pub(super) fn tokenize(text: &str) -> Result<Vec<(Token, Range<usize>)>, Fault> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let run = |inside: fn(char) -> bool| rest.find(|c| !inside(c)).unwrap_or(rest.len());
        let (token, length) = if first.is_whitespace() || first == '\u{200b}' {
            (None, first.len_utf8())
        } else if first == '#' {
            (None, run(|c| c != '\n'))
        } else if first.is_ascii_digit() || first == '.' {
            let length = number_length(rest);
            let value = number(&rest[..length]).map_err(|cause| (start..start + length, cause))?;
            (Some(Token::Number(value)), length)
        } else if SUPERSCRIPTS.contains(&first) {
            let length = run(|c| SUPERSCRIPTS.contains(&c));
            let digits = rest[..length]
                .chars()
                .filter_map(|c| SUPERSCRIPTS.iter().position(|&s| s == c));
            tokens.push((Token::Symbol("^"), start..start + length));
            (
                Some(Token::Number(
                    digits
                        .fold(0usize, |n, digit| (10 * n + digit).min(1 << 20))
                        .into(),
                )),
                length,
            )
        } else if first.is_alphabetic() || first == '_' {
            let length = run(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
            (
                Some(Token::Name(spell_out(&rest[..length]).to_owned())),
                length,
            )
        } else if let Some((typed, plain)) =
            SYMBOLS.iter().find(|(typed, _)| rest.starts_with(typed))
        {
            (Some(Token::Symbol(plain)), typed.len())
        } else {
            return Err((
                start..start + first.len_utf8(),
                format!("unexpected character {first:?}"),
            ));
        };
        tokens.extend(token.map(|token| (token, start..start + length)));
        start += length;
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

pub(super) fn spell_out(name: &str) -> &str {
    match name {
        "π" => "pi",
        "θ" => "theta",
        "λ" => "lambda",
        "α" => "alpha",
        "β" => "beta",
        "γ" => "gamma",
        "μ" | "µ" => "mu",
        "ν" => "nu",
        _ => name,
    }
}

fn number_length(text: &str) -> usize {
    let mantissa = text
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let digits = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
    match digits
        .find(|c: char| !c.is_ascii_digit())
        .unwrap_or(digits.len())
    {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

/// The exact value of a decimal literal.
fn number(literal: &str) -> Result<Q, String> {
    let (mantissa, exponent) = literal.split_once(['e', 'E']).unwrap_or((literal, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.replace('−', "-").parse::<isize>().ok();
    let exponent = exponent.filter(|e| e.unsigned_abs().max(mantissa.len()) <= MAX_DIGITS);
    let shift = exponent.ok_or("this number is out of range")? - fraction.len() as isize;
    let digits: UBig = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| format!("`{literal}` is not a number"))?;
    let power = Q::from(UBig::from(10u8).pow(shift.unsigned_abs()));
    Ok(if shift < 0 {
        Q::from(digits) / power
    } else {
        Q::from(digits) * power
    })
}
