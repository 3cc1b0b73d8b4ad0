//! How texts, characters and names are written.

pub(crate) fn literal(bytes: &[u8]) -> String {
    let mut text = String::from("'");
    for chunk in bytes.utf8_chunks() {
        text.extend(chunk.valid().chars().map(|next| character(next, r"\'")));
        text.extend(chunk.invalid().iter().map(|&next| byte(next)));
    }
    text + "'"
}

/// A member of a set.
pub(super) fn member(member: char) -> String {
    character(member, r"\<>^-")
}

/// A member of a set of bytes.
pub(super) fn byte(byte: u8) -> String {
    if byte.is_ascii() { member(byte.into()) } else { format!(r"\x{byte:02X}") }
}

/// Writes one character, escaped if it is in `special`. One that may be invisible or combining is written as a number.
fn character(character: char, special: &str) -> String {
    match character {
        '\n' => r"\n".to_owned(),
        '\r' => r"\r".to_owned(),
        '\t' => r"\t".to_owned(),
        _ if special.contains(character) => format!(r"\{character}"),
        _ if character.is_ascii_control() => format!(r"\x{:02X}", u32::from(character)),
        _ if character.is_ascii() || character.escape_debug().len() == 1 => character.to_string(),
        _ => format!(r"\u{{{:X}}}", u32::from(character)),
    }
}

/// Writes a field's name, in quotes unless it is a plain identifier. A quoted name is always a field.
pub(crate) fn variable(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.chars().all(|next| next.is_ascii_alphanumeric() || next == '_')
        && name != "it";
    if is_plain { name.to_owned() } else { literal(name.as_bytes()) }
}
