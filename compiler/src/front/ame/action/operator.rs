//! Operators, with Ruby's precedence.

use amethyst_values::action::{Link, Operator, Term};

use super::{Form, Parsed, Parser};

#[derive(Clone, Copy)]
enum Infix {
    Or,
    And,
    Binary(Operator),
    /// `=~`, or with true `!~`.
    Match(bool),
}

/// How tightly `**` binds: more than a minus sign before it, less than `!`.
const POWER: u8 = 10;

impl Infix {
    /// The operator that `text` begins with, and its spelling.
    fn at(text: &str) -> Option<(&'static str, Infix)> {
        let binary = Operator::ALL.map(|(spelling, operator)| (spelling, Infix::Binary(operator)));
        let mut all = [("||", Infix::Or), ("&&", Infix::And), ("=~", Infix::Match(false)), ("!~", Infix::Match(true))]
            .into_iter()
            .chain(binary);
        all.find(|(spelling, _)| text.starts_with(spelling)).filter(|_| !text.starts_with("|)"))
    }

    fn precedence(self) -> u8 {
        use Operator::*;
        match self {
            Infix::Or => 1,
            Infix::And => 2,
            Infix::Binary(Equal | NotEqual | Covers | Compare) | Infix::Match(_) => 3,
            Infix::Binary(Less | LessOrEqual | Greater | GreaterOrEqual) => 4,
            Infix::Binary(BitOr | BitXor) => 5,
            Infix::Binary(BitAnd) => 6,
            Infix::Binary(ShiftLeft | ShiftRight) => 7,
            Infix::Binary(Add | Subtract) => 8,
            Infix::Binary(Multiply | Divide | Modulo) => 9,
            Infix::Binary(Power) => POWER,
        }
    }
}

impl Parser<'_, '_> {
    /// Everything that binds more tightly than `not`.
    pub(super) fn expression(&mut self) -> Parsed {
        let (mut branches, mut term) = (Vec::new(), self.range()?);
        while self.eat("?") {
            self.skip_lines();
            branches.push((term, self.nested(Self::expression)?));
            self.skip_lines();
            if !self.eat(":") {
                return Err(self.expected("the `:` of `?:`"));
            }
            self.skip_lines();
            term = self.range()?;
        }
        Ok(if branches.is_empty() { term } else { Term::If(branches, Box::new(term)) })
    }

    fn range(&mut self) -> Parsed {
        let beginless = self.next().starts_with("..");
        let low = if beginless { Term::NIL } else { self.binary(0)? };
        if !self.eat("..") {
            return Ok(low);
        }
        let exclusive = self.cursor().eat(".");
        let endless = self.at_closer() || self.next().starts_with([',', ';']) || self.word() == "then";
        let high = if endless && !beginless { Term::NIL } else { self.binary(0)? };
        Ok(Term::Range { bounds: Box::new([low, high]), exclusive })
    }

    /// Parses operands joined by operators whose precedence is at least `least`.
    fn binary(&mut self, least: u8) -> Parsed {
        let mut term = self.nested(Self::unary)?;
        while let Some((spelling, infix)) = Infix::at(self.next()).filter(|(_, infix)| infix.precedence() >= least) {
            self.eat(spelling);
            self.skip_lines();
            let tighter = (infix.precedence() + 1).min(POWER);
            let start = self.skip();
            let right = if let Infix::Match(_) = infix { self.regex() } else { self.nested(|it| it.binary(tighter)) }?;
            term = match infix {
                Infix::Match(negates) => self.matched(start, term, right, negates)?,
                Infix::Or => term.then(Link::Or(right)),
                Infix::And => term.then(Link::And(right)),
                Infix::Binary(Operator::ShiftLeft) => self.append(term, right),
                Infix::Binary(operator) if self.form == Form::Whole && matches!(infix.precedence(), 3 | 4) => {
                    self.row_comparison(start, term, operator, right)?
                }
                Infix::Binary(operator) => term.then(Link::Binary(operator, right)),
            };
        }
        Ok(term)
    }

    /// What follows `/regex/ =~`.
    pub(super) fn match_operand(&mut self) -> Parsed {
        self.binary(Infix::Match(false).precedence() + 1)
    }

    fn unary(&mut self) -> Parsed {
        let start = self.skip();
        if self.eat("!") {
            return Ok(self.nested(Self::unary)?.then(Link::Not));
        }
        if self.eat("~") {
            return Ok(self.nested(Self::unary)?.then(Link::Binary(Operator::BitXor, Term::Constant((-1).into()))));
        }
        if self.eat("+") {
            return self.nested(Self::unary);
        }
        if self.next().starts_with("->") {
            return Err(self.expected("an expression"));
        }
        if self.next().strip_prefix('-').is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit())) {
            // The sign belongs to the number, except that `-2 ** 2` is -4.
            let number = self.number()?;
            if !self.next().starts_with("**") {
                return self.postfixes(number);
            }
            self.cursor().at = start;
        }
        if self.eat("-") {
            return Ok(self.binary(POWER)?.then(Link::Negate));
        }
        let operand = self.primary()?;
        let operand = self.postfixes(operand)?;
        self.assignment(start, operand)
    }
}
