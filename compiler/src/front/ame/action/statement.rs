//! Statements, and the expressions that begin with a keyword.

use amethyst_values::action::{Change, Link, Operator, Target, Term};

use super::{LineEnd, Parsed, Parser};

/// The words that end a run of statements.
const ENDINGS: [&str; 4] = ["end", "else", "elsif", "when"];

/// The words that start a compound expression.
pub(super) const OPENINGS: [&str; 5] = ["if", "unless", "while", "until", "case"];

/// Whether a word after an expression is a keyword of the enclosing statement, and so not an argument.
pub(super) fn continues_statement(word: &str) -> bool {
    ENDINGS.contains(&word) || OPENINGS.contains(&word) || ["then", "do", "and", "or"].contains(&word)
}

impl Parser<'_, '_> {
    pub(super) fn statements(&mut self) -> Parsed {
        let mut terms = Vec::new();
        self.separators();
        while !(self.at_closer() || self.awaits_end && ENDINGS.contains(&self.word())) {
            terms.push(self.statement()?);
            if !self.separators() {
                break;
            }
        }
        Ok(if terms.len() > 1 { Term::Sequence(terms) } else { terms.pop().unwrap_or(Term::NIL) })
    }

    fn separators(&mut self) -> bool {
        let start = self.cursor().at;
        while self.eat(";") || self.line_end == LineEnd::Separates && self.eat("\n") {}
        self.cursor().at > start
    }

    fn statement(&mut self) -> Parsed {
        let start = self.skip();
        let body = if self.next().starts_with('*') { self.unpacking(start, None)? } else { self.condition()? };
        let body = if self.next().starts_with(',') { self.unpacking(start, Some(body))? } else { body };
        let modifier = self.word();
        if !OPENINGS.contains(&modifier) || modifier == "case" {
            return Ok(body);
        }
        self.eat(modifier);
        let condition = self.condition_of(modifier)?;
        Ok(match modifier {
            "if" | "unless" => Term::If(vec![(condition, body)], Box::new(Term::NIL)),
            _ => Term::While(Box::new([condition, body])),
        })
    }

    fn condition_of(&mut self, keyword: &str) -> Parsed {
        self.skip_lines();
        let condition = self.condition()?;
        Ok(if matches!(keyword, "unless" | "until") { condition.then(Link::Not) } else { condition })
    }

    /// Expressions joined by `and` and `or`, which bind alike.
    fn condition(&mut self) -> Parsed {
        let mut term = self.negation()?;
        while let word @ ("and" | "or") = self.word() {
            self.eat(word);
            self.skip_lines();
            let right = self.negation()?;
            term = term.then(if word == "and" { Link::And(right) } else { Link::Or(right) });
        }
        Ok(term)
    }

    fn negation(&mut self) -> Parsed {
        if !self.scope.knows("not") && self.eat_word("not") {
            return Ok(self.nested(Self::negation)?.then(Link::Not));
        }
        self.expression()
    }

    /// From one of [`OPENINGS`] through its `end`.
    pub(super) fn compound(&mut self, keyword: &str) -> Parsed {
        self.bracketed(keyword, "end", LineEnd::Separates, |parser| match keyword {
            "if" | "unless" => parser.branches(keyword),
            "case" => parser.cases(),
            _ => {
                parser.in_loop_head = true;
                let condition = parser.condition_of(keyword)?;
                parser.in_loop_head = false;
                Ok(Term::While(Box::new([condition, parser.body_after("do")?])))
            }
        })
    }

    /// Parses the statements after a condition, which `word`, a `;` or a line end must introduce.
    fn body_after(&mut self, word: &str) -> Parsed {
        if self.separators() | self.eat_word(word) {
            self.statements()
        } else {
            Err(self.expected(&format!("`{word}`")))
        }
    }

    fn branches(&mut self, keyword: &str) -> Parsed {
        let mut branches = vec![(self.condition_of(keyword)?, self.body_after("then")?)];
        while self.eat_word("elsif") {
            branches.push((self.condition_of("elsif")?, self.body_after("then")?));
        }
        self.otherwise(branches)
    }

    fn otherwise(&mut self, branches: Vec<(Term, Term)>) -> Parsed {
        let otherwise = if self.eat_word("else") { self.statements()? } else { Term::NIL };
        Ok(Term::If(branches, Box::new(otherwise)))
    }

    fn cases(&mut self) -> Parsed {
        let has_subject = !self.separators() && self.word() != "when";
        let subject = if has_subject { Some((self.scope.temporary(), self.expression()?)) } else { None };
        self.separators();
        let test = |parser: &mut Self| {
            parser.skip_lines();
            parser.expression().map(|pattern| match subject {
                Some((place, _)) => pattern.then(Link::Binary(Operator::Covers, Term::Read(place))),
                None => pattern,
            })
        };
        let mut branches = Vec::new();
        while self.eat_word("when") {
            let mut condition = test(self)?;
            while self.eat(",") {
                condition = condition.then(Link::Or(test(self)?));
            }
            branches.push((condition, self.body_after("then")?));
        }
        if branches.is_empty() {
            return Err(self.expected("`when`"));
        }
        let choice = self.otherwise(branches)?;
        let Some((place, subject)) = subject else { return Ok(choice) };
        Ok(Term::Sequence(vec![Term::Update(Target { place, keys: Vec::new() }, vec![Change::Set(subject)]), choice]))
    }
}
