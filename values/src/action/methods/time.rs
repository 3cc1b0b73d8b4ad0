//! The methods of timestamps.

use super::{Request, text};
use crate::action::Method;
use crate::action::eval::{Fault, Outcome, Run};
use crate::value::Value;

impl Run<'_> {
    pub(super) fn time_method(&mut self, request: &Request) -> Outcome {
        let time = request.receiver.as_time().ok_or(Fault::Undefined)?;
        Ok(Value::from(match (request.method, request.args) {
            (Method::Year, _) => time.year.into(),
            (Method::Month, _) => time.month.into(),
            (Method::Day, _) => time.day.into(),
            (Method::Hour, _) => time.hour.into(),
            (Method::Min, []) => time.minute.into(),
            (Method::Sec, _) => time.second.into(),
            (Method::Usec, _) => (time.nanosecond / 1000).into(),
            (Method::Nsec, _) => time.nanosecond.into(),
            // 1970 began on a Thursday.
            (Method::Wday, _) => (time.days_since_epoch() + 4).rem_euclid(7),
            (Method::Yday, _) => time.day_of_year(),
            (Method::ToI, []) => time.unix_seconds(),
            (Method::ToF, _) => return Ok((time.unix_seconds() as f64 + f64::from(time.nanosecond) / 1e9).into()),
            (Method::UtcOffset, _) => return Ok(time.offset_seconds().into()),
            (Method::Utc, _) => return Ok(Value::time(time.in_utc()?)),
            (Method::ToTime, _) => return Ok(request.receiver.clone()),
            (Method::Iso8601, _) => return self.text_of(request.receiver),
            (Method::Strftime, [layout]) => {
                // Charge for the worst case: a directive of five bytes can ask for a width of 255.
                self.spend_bytes(text(layout)?.len().saturating_mul(64))?;
                return Ok(time.format(&String::from_utf8_lossy(text(layout)?))?.into());
            }
            _ => return Err(Fault::Undefined),
        }))
    }
}
