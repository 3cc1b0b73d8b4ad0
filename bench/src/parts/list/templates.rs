//! Derives regexes from messages, as a log's templates are usually mined: a word with a digit in it is a variable.

use std::cmp::Reverse;
use std::net::Ipv4Addr;

use indexmap::IndexMap;

/// The templates of the most messages. One without a constant word would match too much, and is left out.
pub(super) fn commonest<'a>(messages: impl Iterator<Item = &'a str>, count: usize) -> Vec<String> {
    let mut counts = IndexMap::<String, usize>::new();
    messages.filter_map(template).for_each(|template| *counts.entry(template).or_default() += 1);
    counts.sort_by_cached_key(|_, count| Reverse(*count));
    counts.into_keys().take(count).collect()
}

fn is_separator(character: char) -> bool {
    " \t=,;:()[]{}<>\"'".contains(character)
}

fn template(message: &str) -> Option<String> {
    let (mut regex, mut has_constant) = (String::new(), false);
    for piece in message.split_inclusive(is_separator) {
        let word = piece.trim_end_matches(is_separator);
        if !word.contains(|character: char| character.is_ascii_digit()) {
            has_constant |= word.contains(char::is_alphabetic);
            regex += &regex::escape(word);
        } else if word.bytes().all(|byte| byte.is_ascii_digit()) {
            regex += r"(\d+)";
        } else if word.parse::<Ipv4Addr>().is_ok() {
            regex += r"(\d+\.\d+\.\d+\.\d+)";
        } else {
            regex += r"(\S+)";
        }
        regex += &regex::escape(&piece[word.len()..]);
    }
    has_constant.then_some(regex)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_become_groups_and_the_commonest_templates_come_first() {
        let messages = ["rare", "got blk_1 (3)", "7", "7", "7", "7", "to 10.0.0.1.", "got blk_22 (45)", "ip=10.0.0.1"];
        let expected = [r"got (\S+) \((\d+)\)", "rare", r"to (\S+)", r"ip=(\d+\.\d+\.\d+\.\d+)"];
        assert_eq!(commonest(messages.into_iter(), 9), expected);
        assert_eq!(commonest(messages.into_iter(), 1), expected[..1]);
    }
}
