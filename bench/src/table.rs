//! Figures in rows and columns, printed as Markdown.

use std::fmt;

/// The figure of a run that did not finish. It is NaN, so that every ratio made from it has failed too.
pub const FAILED: f64 = f64::NAN;
pub(crate) const FAILED_TEXT: &str = "failed";

/// One figure for each row. `None` where an engine cannot run the row's pattern.
#[derive(Clone)]
pub struct Column(pub Vec<Option<f64>>);

impl Column {
    /// The figure at `index` in each row.
    pub fn of(rows: &[Vec<f64>], index: usize) -> Self {
        Self(rows.iter().map(|row| Some(row[index])).collect())
    }

    pub fn combine(&self, other: &Self, operation: fn(f64, f64) -> f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&one, &other)| Some(operation(one?, other?))).collect())
    }

    pub fn over(&self, other: &Self) -> Self {
        self.combine(other, |one, other| one / other)
    }

    /// A column with a gap has none, since it could not be compared with the others.
    pub fn geometric_mean(&self) -> Option<f64> {
        let logarithms: Option<f64> = self.0.iter().map(|cell| cell.map(f64::ln)).sum();
        Some((logarithms? / self.0.len() as f64).exp())
    }

    pub fn least(&self) -> Option<f64> {
        self.0.iter().flatten().copied().reduce(f64::min)
    }

    pub fn greatest(&self) -> Option<f64> {
        self.0.iter().flatten().copied().reduce(f64::max)
    }
}

pub struct Table {
    /// Each with its heading first, and whether it is aligned to the right.
    columns: Vec<(Vec<String>, bool)>,
    has_means: bool,
}

impl Table {
    pub fn new(title: &str, names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { columns: Vec::new(), has_means: false }.words(title, names)
    }

    /// A table whose last row has the geometric means.
    pub fn with_means(title: &str, names: &[String]) -> Self {
        Self { has_means: true, ..Self::new(title, names.iter().map(String::as_str).chain(["geometric mean"])) }
    }

    pub fn words(mut self, heading: &str, cells: impl IntoIterator<Item = impl ToString>) -> Self {
        let cells = cells.into_iter().map(|cell| cell.to_string());
        self.columns.push(([heading.into()].into_iter().chain(cells).collect(), false));
        self
    }

    /// A column without any figure is left out.
    pub fn figures(mut self, heading: &str, decimals: usize, column: &Column) -> Self {
        if column.least().is_some() {
            let cells = column.0.iter().copied().chain(self.has_means.then(|| column.geometric_mean()));
            let cells = cells.map(|cell| match cell {
                None => "-".into(),
                Some(figure) if figure.is_nan() => FAILED_TEXT.into(),
                Some(figure) => format!("{figure:.decimals$}"),
            });
            self.columns.push(([heading.into()].into_iter().chain(cells).collect(), true));
        }
        self
    }

    /// A column for each heading, from figures that are given row by row.
    pub fn rows(self, headings: &[&str], decimals: usize, rows: &[Vec<f64>]) -> Self {
        let columns = headings.iter().enumerate();
        columns.fold(self, |table, (index, heading)| table.figures(heading, decimals, &Column::of(rows, index)))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![String::from("|"); self.columns[0].0.len() + 1];
        for (cells, is_right) in &self.columns {
            let mut cells: Vec<_> = cells.iter().map(String::as_str).collect();
            cells.insert(1, if *is_right { "--:" } else { "---" });
            let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(cells) {
                *line += &if *is_right { format!(" {cell:>width$} |") } else { format!(" {cell:<width$} |") };
            }
        }
        out.write_str(&lines.join("\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_and_means_are_those_of_the_figures() {
        let rows = [vec![200.0, 100.0], vec![800.0, 100.0]];
        let table = Table::with_means("MB/s", &["a".into(), "b".into()])
            .rows(&["x", "y"], 0, &rows)
            .figures("gap", 0, &Column(vec![Some(10.0), None]))
            .figures("none", 0, &Column(vec![None, None]))
            .figures("x/y", 2, &Column::of(&rows, 0).over(&Column::of(&rows, 1)));
        let lines = [
            "| MB/s           |   x |   y | gap |  x/y |",
            "| ---            | --: | --: | --: |  --: |",
            "| a              | 200 | 100 |  10 | 2.00 |",
            "| b              | 800 | 100 |   - | 8.00 |",
            "| geometric mean | 400 | 100 |   - | 4.00 |",
        ];
        assert_eq!(table.to_string(), lines.join("\n"));
    }
}
