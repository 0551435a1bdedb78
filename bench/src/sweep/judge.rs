//! Holds a cell's result to its program's reference.

use rosetta_ir::{Elem, ErrorKind, Value};

use super::{GENERATED, Outcome, Row, Status};
use crate::difference;

/// What the results of one program at one size are held to.
pub struct Reference {
    /// The manifest, or the target that ran first.
    pub name: String,
    /// The values, or the name of the error.
    pub result: Result<Vec<Value>, String>,
}

/// Fills in a row from what its worker found. The first result of a group becomes its reference.
pub fn judge(blank: Row, outcome: Outcome, reference: &mut Option<Reference>) -> Row {
    let mut row = blank.measured(outcome.report);
    let result = match (row.status, &row.error) {
        (Status::Ok, _) => Ok(outcome.shown),
        // One target may well run out of stack or memory where another does not.
        (Status::Failed, Some(error)) if row.exit_code == 1 && error != ErrorKind::Limit.name() => {
            Err(error.clone())
        }
        _ => return row,
    };
    let first = result.as_ref().map(|runs| runs.first().cloned().unwrap_or_default()).map_err(String::clone);
    let own = Reference { name: row.target.clone(), result: first };
    row.is_reference = reference.is_none() && row.variant == GENERATED;
    row.checked_against = reference.as_ref().map(|reference| reference.name.clone());
    let wanted = reference.as_ref().unwrap_or(&own);
    let difference = match (&result, &wanted.result) {
        (Ok(runs), Ok(wanted)) => {
            let wanted =
                if row.variant == GENERATED { wanted } else { &wanted.iter().map(as_checksum).collect() };
            runs.iter().find_map(|shown| difference::first(shown, wanted, row.tolerance))
        }
        (Ok(_), Err(wanted)) => Some(format!("it gives values, not a {wanted}")),
        (Err(error), Err(wanted)) if error == wanted => None,
        (Err(_), _) => row.message.clone(),
    };
    if let Some(difference) = difference {
        let against = if row.checked_against.is_some() { &wanted.name } else { "its own first run" };
        row = row.mismatched(format!("against {against}: {difference}"));
    }
    if row.is_reference {
        *reference = Some(own);
    }
    row
}

/// A rival prints its checksum as a float, so it is held to the tolerance for floats.
fn as_checksum(value: &Value) -> Value {
    match value {
        Value::Simple(array) if array.shape.is_empty() => Value::Simple(array.cast(Elem::F64)),
        _ => value.clone(),
    }
}
