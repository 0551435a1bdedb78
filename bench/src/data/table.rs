//! Numbers in CSV or plain text, as spreadsheets and people write them.
//!
//! Titles, a header, comments, empty rows and empty columns are passed over. Whatever could be read in two
//! ways is an error that names the line.

use rosetta_ir::{Array, Error, Result, Value};

use super::number::{self, Number};
use super::separators::{self, Evidence, is_number};

/// In the order in which they are tried. A blank stands for any white space.
const DELIMITERS: [u8; 5] = *b";\t|, ";

struct Row {
    line: u64,
    cells: Vec<String>,
}

impl Row {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn is_numeric(&self) -> bool {
        self.filled().all(is_number)
    }

    fn error(&self, message: String) -> Error {
        Error::usage(format!("line {}: {message}", self.line))
    }
}

/// A matrix; or a vector if there is one row or one column, and a scalar if there is one number.
pub fn parse(text: &str) -> Result<Value> {
    let (delimiter, rows) = split(text);
    let (headings, rows) = rows.split_at(first_data_row(&rows)?);
    let used =
        |&column: &usize| rows.iter().any(|row| row.cells.get(column).is_some_and(|cell| !cell.is_empty()));
    let columns: Vec<usize> =
        (0..rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)).filter(used).collect();
    let numbers = numbers(rows, delimiter)?;
    if let Some(row) = rows.iter().find(|row| row.filled().count() != columns.len()) {
        let message = format!("this row has {} of the table's {} cells", row.filled().count(), columns.len());
        return Err(row
            .error(message)
            .with_help("fill every cell; if the commas are decimal, write points instead"));
    }
    if let Some(header) = headings.last().filter(|header| rows[0].cells.len() == header.cells.len()) {
        check_headed_columns(header, &columns)?;
    }
    if delimiter == b',' {
        check_commas(headings, rows)?;
    }
    let shape = [rows.len(), columns.len()].into_iter().filter(|&extent| extent != 1);
    Ok(number::array(if rows.is_empty() { vec![0] } else { shape.collect() }, &numbers))
}

/// Every number, however many each row has.
pub fn vector(text: &str) -> Result<Array> {
    let (delimiter, rows) = split(text);
    let numbers = numbers(&rows[first_data_row(&rows)?..], delimiter)?;
    match number::array(vec![numbers.len()], &numbers) {
        Value::Simple(array) => Ok(array),
        _ => Err(Error::usage("it holds complex numbers")),
    }
}

/// Whether the text is a table rather than prose: at least half of its lines hold only numbers.
pub fn has_numbers(text: &str) -> bool {
    let rows = split(text).1;
    let rows = &rows[rows.iter().take(3).take_while(|row| !row.is_numeric()).count()..];
    !rows.is_empty() && 2 * rows.iter().filter(|row| row.is_numeric()).count() >= rows.len()
}

/// The rows that are not empty, under the first delimiter that makes sense of the most numbers.
fn split(text: &str) -> (u8, Vec<Row>) {
    const SAMPLE: usize = 200;
    let score = |&delimiter: &u8| {
        let rows: Vec<Row> = rows(text, delimiter).take(SAMPLE).collect();
        let split_rows = rows.iter().filter(|row| row.cells.len() > 1 || delimiter == b' ');
        split_rows
            .filter(|row| 2 * row.filled().filter(|cell| is_number(cell)).count() >= row.filled().count())
            .count()
    };
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',');
    (delimiter, rows(text, delimiter).collect())
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let cells = move |line: &str| -> Vec<String> {
        let cleaned =
            |cell: &str| cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{200b}".contains(c)).into();
        if delimiter == b' ' {
            return line.split_ascii_whitespace().map(cleaned).collect();
        }
        let mut quoted = false;
        let is_end = |c: char| {
            quoted ^= c == '"';
            !quoted && c == char::from(delimiter)
        };
        line.split(is_end).map(cleaned).collect()
    };
    let is_comment = |line: &str| line.starts_with("# ") || line.starts_with('⍝') || line == "#";
    let lines = (1..).zip(text.lines()).filter(move |(_, line)| !is_comment(line.trim()));
    lines
        .map(move |(line, text)| Row { line, cells: cells(text) })
        .filter(|row| row.filled().next().is_some())
}

/// Passes over titles and a header. A row that might be data with a mistake in it is not passed over.
fn first_data_row(rows: &[Row]) -> Result<usize> {
    let width = rows.iter().find(|row| row.is_numeric()).map(|row| row.filled().count());
    let is_heading = |&(at, row): &(usize, &Row)| {
        let is_title = width.is_some_and(|width| row.filled().count() != width);
        // Straight under a heading, a lone cell with a digit in it is a spoiled number.
        let is_spoiled = width == Some(1)
            && at > 0
            && rows[at - 1].line + 1 == row.line
            && row.filled().any(|cell| cell.contains(char::is_numeric));
        row.filled().any(is_word) && !is_spoiled && (is_title || !row.filled().any(is_number))
    };
    match rows.iter().enumerate().take_while(is_heading).count() {
        count if count > 0 && count == rows.len() => Err(Error::usage("it has no row of numbers")),
        count => Ok(count),
    }
}

/// Whether a cell could be part of a heading: it has a letter, and is not how a missing number is written.
fn is_word(cell: &str) -> bool {
    const MISSING: [&str; 7] = ["n/a", "na", "n.a.", "null", "none", "missing", "#n/a"];
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    let is_missing = is_error || MISSING.contains(&&*cell.to_lowercase());
    cell.contains(char::is_alphabetic)
        && !cell.starts_with(char::is_numeric)
        && !is_number(cell)
        && !is_missing
}

/// A column that has a heading is not one to pass over.
fn check_headed_columns(header: &Row, columns: &[usize]) -> Result<()> {
    let is_headed = |&column: &usize| header.cells.get(column).is_some_and(|cell| !cell.is_empty());
    let bare = (0..header.cells.len()).find(|column| is_headed(column) && !columns.contains(column));
    match bare.filter(|_| columns.iter().all(is_headed)) {
        Some(column) => Err(header.error(format!("the column `{}` has no numbers", header.cells[column]))),
        None => Ok(()),
    }
}

/// One column with decimal commas looks like two columns of whole numbers.
fn check_commas(headings: &[Row], rows: &[Row]) -> Result<()> {
    let is_pair = |row: &Row| row.cells.len() == 2 && !row.cells.iter().any(|cell| cell.contains('.'));
    let could_be_fraction = |row: &Row| row.cells[1].bytes().all(|byte| byte.is_ascii_digit());
    let one_heading = headings.last().is_some_and(|header| header.cells.len() == 1);
    let leading_zero = || rows.iter().any(|row| row.cells[1].len() > 1 && row.cells[1].starts_with('0'));
    match rows.first() {
        Some(row)
            if rows.iter().all(|row| is_pair(row) && could_be_fraction(row))
                && (one_heading || leading_zero()) =>
        {
            Err(row
                .error(format!("`{}` could be one number with a decimal comma, or two", row.cells.join(",")))
                .with_help("write decimal points, or give both columns a heading"))
        }
        _ => Ok(()),
    }
}

fn numbers(rows: &[Row], delimiter: u8) -> Result<Vec<Number>> {
    let cells = || rows.iter().flat_map(|row| row.filled().map(move |cell| (row, cell)));
    let showing = |wanted| cells().find(|(_, cell)| separators::evidence(cell) == wanted);
    let has_commas = delimiter == b';' || cells().any(|(_, cell)| cell.contains(','));
    let shown = cells().take_while(|_| has_commas).find_map(|(_, cell)| match separators::evidence(cell) {
        Evidence::Decimal(mark) => Some(mark),
        _ => None,
    });
    // Semicolons come from countries that write a point between thousands.
    let doubtful = || {
        showing(Evidence::Either(','))
            .or_else(|| showing(Evidence::Either('.')).filter(|_| delimiter == b';'))
    };
    if let Some((row, cell)) = (has_commas && shown.is_none()).then(doubtful).flatten() {
        return Err(row
            .error(format!("the mark in `{cell}` could be decimal, or could group thousands"))
            .with_help("save the file with commas between cells, decimal points and no grouping"));
    }
    let read = |(row, cell): (&Row, &str)| {
        separators::read(cell, shown.unwrap_or('.')).ok_or_else(|| match is_number(cell) {
            true => row.error(format!("`{cell}` has another decimal mark than the numbers before it")),
            false => row.error(format!("`{cell}` is not a number")),
        })
    };
    cells().map(read).collect()
}
