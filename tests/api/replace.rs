use std::borrow::Cow;

use amethyst::{ErrorKind, Grammar, Template};

use crate::{expression, parsers};

fn regex(source: &str) -> Grammar {
    Grammar::regex(source).unwrap()
}

#[test]
fn templates_name_groups_and_variables() {
    for (grammar, template, text, replaced) in [
        (regex(r"(\w+)@(\w+)"), "$2:$1st $$ [$0]", "a@b, c@d", "b:ast $ [a@b], d:cst $ [c@d]"),
        (regex(r"(a)|(b)"), "<$1|${2}>", "ab", "<a|><|b>"),
        (regex(r"(?<x>a(?<y>b))"), "$2$1${y}_$x", "ab", "babb_ab"),
        (regex(r"(a)(?<y>b)"), "$2", "ab", "b"),
        (regex(r"x*"), "-", "éxb", "-é-b-"),
        (expression("alpha+:key '=' int:n"), "$n=$1", "ab=0x10;", "16=ab;"),
    ] {
        let template = Template::new(&grammar, template).unwrap();
        parsers(&grammar).for_each(|mut parser| assert_eq!(parser.replace(text, &template).unwrap(), replaced));
    }
}

#[test]
fn a_wrong_template_is_refused_before_any_matching() {
    for (template, says) in [
        ("é $nme", "column 3 of the replacement: the pattern has no group or variable `nme`; it has $0, ${name}"),
        ("$3", "no group or variable `3`"),
        ("$1", "group 1 needs a name"),
        ("${name", "never closed"),
        ("5$", "a dollar sign is `$$`"),
    ] {
        let error = Template::new(&regex("(a)(?<name>b)"), template).unwrap_err();
        assert!(error.kind() == ErrorKind::Template && error.message().contains(says), "{error}");
    }
    let foreign = Template::new(&regex("(?<name>b)"), "$name").unwrap();
    assert_eq!(regex("b").parser().replace("b", &foreign).unwrap_err().kind(), ErrorKind::Template);
}

#[test]
fn results_closures_and_counts() {
    for mut parser in parsers(&expression("int:n {puts n} -> 12 / n")) {
        assert_eq!(parser.replace("2 3 4", &Template::result()).unwrap(), "6 4 3");
        assert_eq!(parser.output(), b"2\n3\n4\n");
        assert_eq!(parser.replacen("2 3 0", 2, &Template::result()).unwrap(), "6 4 0");
        assert_eq!(parser.replace("2 0", &Template::result()).unwrap_err().kind(), ErrorKind::Action);
        assert!(matches!(parser.replacen("2", 0, &Template::result()), Ok(Cow::Borrowed("2"))));
        assert!(matches!(parser.replace("none", &Template::result()), Ok(Cow::Borrowed("none"))));
        let replaced = parser.replacen_with(b"\xFF4 6", 1, |found| Ok(format!("{}@{}", found.value()?, found.start())));
        assert_eq!(*replaced.unwrap(), *b"\xFF3@1 6");
    }
}

#[test]
fn a_string_stays_utf8() {
    let mut parser = regex("a").parser();
    assert_eq!(parser.replace_with("a", |_| Ok([0xFF])).unwrap_err().kind(), ErrorKind::Convert);
}
