//! Finds before a run which fields its rows can have, and refuses names and settings that cannot be right.

use amethyst::internals::{FieldExt, FilterExt, unknown_field};
use amethyst::{Field, Filter, Kind, Parser};

use super::group::{MOST_KEYS, key_names};
use super::reparse::prefixed;
use crate::question::{Function, ORIGIN_FIELDS, Question};
use crate::{Format, Output};

/// The name of the column that has a bar for each count.
pub(super) const BAR: &str = "";

/// The kinds of row, each with its fields if those never vary. Where rows are as the patterns make them, there is one
/// for each pattern.
#[derive(Clone)]
pub(crate) struct Shape(pub(crate) Vec<Option<Vec<Field>>>);

pub(super) fn has_bar(output: &Output) -> bool {
    let Output { question, format, terminal_width, fields, .. } = output;
    let has_count =
        question.aggregates().iter().any(|it| it.field.is_none()) && !question.dropped.iter().any(|it| it == "count");
    *format == Format::Table
        && terminal_width.is_some()
        && fields.is_none()
        && has_count
        && key_names(question).count() > 0
}

impl Shape {
    /// The shape of the rows that are written.
    pub(crate) fn new(output: &Output, parsers: &[Parser]) -> Result<Shape, String> {
        let (question, mut shape) = (&output.question, Shape::of(parsers));
        if output.format == Format::Raw
            && (question.groups() || output.fields.is_some() || !question.dropped.is_empty())
        {
            return Err("raw output is whole records, so it cannot be grouped or have fields chosen".to_owned());
        }
        for (index, (field, parsers)) in question.stages().iter().enumerate() {
            shape.check(field)?;
            if parsers.is_empty() {
                return Err(format!("no pattern was given for the field `{field}`"));
            }
            shape.add_stage(field, &Shape::of(parsers), question.stages()[..index].iter().any(|(_, it)| it.len() > 1));
        }
        if let Some((field, _)) = &question.time {
            shape.check(field)?;
            shape.set(field, false);
        }
        for (field, expression) in &question.sets {
            shape.check_expression(expression).map_err(|message| format!("in the value of `{field}`, {message}"))?;
            shape.set(field, true);
        }
        if let Some(filter) = &output.filter {
            shape.check_expression(filter).map_err(|message| format!("in the filter, {message}"))?;
        }
        if question.groups() {
            shape = shape.grouped(output)?;
        }
        for name in question.sort.iter().map(|(name, _)| name).chain(&question.dropped) {
            if question.groups() && !shape.names().contains(&name.as_str()) {
                return Err(format!("after grouping, {}", unknown_field(name, &shape.names())));
            }
            shape.check(name)?;
        }
        for fields in shape.0.iter_mut().flatten() {
            fields.retain(|field| !question.dropped.iter().any(|name| name == field.name()));
            let is_named = |name: &&str| output.fields.iter().flatten().any(|it| it == name) && !question.groups();
            for name in ORIGIN_FIELDS.into_iter().filter(is_named) {
                if !fields.iter().any(|field| field.name() == name) {
                    fields.push(Field::named(name, Some(origin_kind(name))));
                }
            }
        }
        Ok(shape)
    }

    fn of(parsers: &[Parser]) -> Shape {
        Shape(parsers.iter().map(|parser| parser.grammar().fields().map(<[Field]>::to_vec)).collect())
    }

    pub(crate) fn keys_vary(&self) -> bool {
        self.0.is_empty() || self.0.iter().any(Option::is_none)
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.0.iter().flatten().flatten()
    }

    fn names(&self) -> Vec<&str> {
        indexmap::IndexSet::<_>::from_iter(self.fields().map(Field::name)).into_iter().filter(|it| *it != BAR).collect()
    }

    /// The kind of a field, if all the patterns that have it agree.
    pub(crate) fn kind(&self, name: &str) -> Option<Kind> {
        let mut kinds = self.fields().filter(|field| field.name() == name).map(Field::kind);
        kinds.next()?.filter(|&first| kinds.all(|kind| kind == Some(first)))
    }

    /// Refuses a name that is no field, and does not begin with one.
    fn check(&self, name: &str) -> Result<(), String> {
        let names = self.names();
        let fits = |field: &&str| name.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        if self.keys_vary() || names.iter().chain(&ORIGIN_FIELDS).any(fits) {
            Ok(())
        } else {
            Err(unknown_field(name, &names))
        }
    }

    fn check_expression(&self, expression: &Filter) -> Result<(), String> {
        if self.keys_vary() {
            return Ok(());
        }
        let mut names = self.names();
        names.extend(expression.names().into_iter().filter(|name| ORIGIN_FIELDS.contains(name)));
        let checked = expression.check_fields(&names).and_then(|()| expression.check_kinds(|name| self.kind(name)));
        checked.map_err(|error| error.message().to_owned())
    }

    fn add_stage(&mut self, field: &str, stage: &Shape, is_unsure: bool) {
        for fields in self.0.iter_mut().flatten() {
            let own = Vec::from_iter(fields.iter().map(|field| field.name().to_owned()));
            for added in stage.fields() {
                let mut name = added.name().to_owned();
                while own.contains(&name) {
                    name = prefixed(field, &name);
                }
                // Which name it gets may depend on which pattern of an earlier stage has matched.
                fields.extend((name != added.name() && is_unsure).then(|| added.clone()));
                fields.push(if name == added.name() { added.clone() } else { Field::named(&name, added.kind()) });
            }
        }
        if stage.keys_vary() {
            self.0.push(None);
        }
    }

    /// Gives a field a value of any kind. If it is not there, it `is_added`.
    fn set(&mut self, name: &str, is_added: bool) {
        for fields in self.0.iter_mut().flatten() {
            let mut same = fields.iter_mut().filter(|field| field.name() == name).peekable();
            if same.peek().is_some() {
                same.for_each(|field| *field = Field::named(name, None));
            } else if is_added {
                fields.push(Field::named(name, None));
            }
        }
    }

    fn grouped(&self, output: &Output) -> Result<Shape, String> {
        let question: &Question = &output.question;
        let aggregated = question.aggregates().iter().filter_map(|aggregate| aggregate.field.as_ref());
        question.by.iter().chain(aggregated).try_for_each(|name| self.check(name))?;
        if question.by.len() > MOST_KEYS {
            return Err(format!("rows can be grouped by at most {MOST_KEYS} fields"));
        }
        let kind = |name: &str| self.kind(name).filter(|kind| !self.keys_vary() && *kind != Kind::Float);
        let mut fields = Vec::from_iter(question.every.map(|_| Field::named("time", Some(Kind::Time))));
        fields.extend(question.by.iter().map(|name| Field::named(name, kind(name))));
        for aggregate in question.aggregates() {
            let kind = match aggregate.function {
                Function::Count | Function::Distinct => Some(Kind::Integer),
                Function::Average | Function::Percentile(_) => Some(Kind::Float),
                Function::Sum | Function::Min | Function::Max => None,
            };
            fields.push(Field::named(&aggregate.column, kind));
            fields.extend((aggregate.field.is_none() && has_bar(output)).then(|| Field::named(BAR, Some(Kind::Text))));
        }
        let is_repeat = |index: &usize| fields[..*index].iter().any(|it| it.name() == fields[*index].name());
        match (0..fields.len()).find(is_repeat) {
            Some(index) => Err(format!("the groups would have two columns named `{}`", fields[index].name())),
            None => Ok(Shape(vec![Some(fields)])),
        }
    }
}

fn origin_kind(name: &str) -> Kind {
    if name == "_line" { Kind::Integer } else { Kind::Text }
}
