//! A cell as a number, for sums and for sorting.

use amethyst::Cell;

#[derive(Clone, Copy)]
pub(super) enum Number {
    Integer(i64),
    /// Always finite.
    Float(f64),
}

impl Number {
    /// A text that spells a number counts as that number.
    #[inline]
    pub(super) fn of(cell: &Cell<'_>) -> Option<Number> {
        let float = |number: f64| number.is_finite().then_some(Number::Float(number));
        match *cell {
            Cell::Integer(number) => Some(Number::Integer(number)),
            Cell::Float(number) => float(number),
            Cell::Text(text @ [b'0'..=b'9' | b'-' | b'+' | b'.', ..]) => {
                let text = str::from_utf8(text).ok()?;
                text.parse().ok().map(Number::Integer).or_else(|| float(text.parse().ok()?))
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn to_f64(self) -> f64 {
        match self {
            Number::Integer(number) => number as f64,
            Number::Float(number) => number,
        }
    }

    /// Orders numbers exactly: by the nearest float, and then by what rounding to that has taken from an integer.
    #[inline]
    pub(super) fn rank(self) -> (u64, i16) {
        // Adding zero turns -0.0 into 0.0.
        let bits = (self.to_f64() + 0.0).to_bits();
        let rest = if let Number::Integer(number) = self { i128::from(number) - self.to_f64() as i128 } else { 0 };
        (if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }, rest as i16)
    }
}
