//! Columns and types that the caller has chosen, so that separate runs agree on them.

use arrow_schema::{DataType, TimeUnit};

use super::schema::Type;
use crate::write::columns::{EXTRA, UNMATCHED};

#[derive(Clone, Debug)]
pub(crate) struct Imposed {
    pub(in crate::write) names: Vec<String>,
    pub(super) types: Vec<Type>,
    pub(super) has_extra: bool,
}

impl Imposed {
    /// The columns that a run adds by itself may be listed or not, so the schema of one run can be imposed on another.
    pub(crate) fn new(schema: &arrow_schema::Schema) -> Result<Imposed, String> {
        let is_offset = |name: &str| {
            let time =
                name.trim_end_matches('_').strip_suffix("_offset").and_then(|it| schema.field_with_name(it).ok());
            time.is_some_and(|time| matches!(time.data_type(), DataType::Timestamp(_, Some(_))))
        };
        let mut imposed = Imposed { names: Vec::new(), types: Vec::new(), has_extra: false };
        for field in schema.fields() {
            let name = field.name();
            let column_type = match field.data_type() {
                DataType::Utf8 if name == EXTRA || name == UNMATCHED => {
                    imposed.has_extra |= name == EXTRA;
                    continue;
                }
                _ if name == EXTRA || name == UNMATCHED => return Err(format!("`{name}` can only be a string column")),
                DataType::Int32 if is_offset(name) => continue,
                DataType::Utf8 => Type::Text,
                DataType::Boolean => Type::Bool,
                DataType::Int64 => Type::Integer,
                DataType::Float64 => Type::Float,
                DataType::Timestamp(unit @ (TimeUnit::Microsecond | TimeUnit::Nanosecond), zone)
                    if zone.as_deref().is_none_or(|zone| zone == "UTC") =>
                {
                    Type::Time { is_zoned: zone.is_some(), is_fine: *unit == TimeUnit::Nanosecond }
                }
                other => {
                    return Err(format!(
                        "the column `{name}` cannot be {other}: give string, bool, int64, float64, \
                         or a timestamp in us or ns, in UTC or without a zone"
                    ));
                }
            };
            if imposed.names.contains(name) {
                return Err(format!("the schema has the column `{name}` twice"));
            }
            imposed.names.push(name.clone());
            imposed.types.push(column_type);
        }
        Ok(imposed)
    }
}
