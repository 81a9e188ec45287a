//! The characters that XML and HTML can hold.

/// Both forbid most control characters, and XML two of Unicode's noncharacters and HTML all. No escape stands for them.
fn is_forbidden(character: char) -> bool {
    let code = u32::from(character);
    let is_noncharacter = (0xFDD0..=0xFDEF).contains(&code) || code & 0xFFFF >= 0xFFFE;
    is_noncharacter || character.is_control() && !matches!(character, '\t' | '\n' | '\r')
}

/// The text with U+FFFD in place of each character that XML or HTML forbids. It is still to be escaped.
pub fn fit_for_markup(text: &str) -> String {
    text.replace(is_forbidden, "\u{FFFD}")
}

/// Text that stays text in XML and HTML, between tags or in an attribute.
pub fn escape_markup(text: &str) -> String {
    askama_escape::escape(&fit_for_markup(text), askama_escape::Html).to_string()
}
