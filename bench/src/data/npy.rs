//! NumPy's `.npy` files, in either order and either endianness.

use rosetta_ir::{Array, Const, Elem, Error, Result, Value};

use super::{binary, size_of};

const MAGIC: &[u8] = b"\x93NUMPY";

pub fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

struct Header {
    big_endian: bool,
    /// NumPy's letter for the kind of element, and its size in bytes, or in characters for `U`.
    kind: char,
    size: usize,
    column_major: bool,
    shape: Vec<usize>,
}

/// The header, and the data that follows it.
fn header(bytes: &[u8]) -> Option<(Header, &[u8])> {
    let (version, rest) = bytes.strip_prefix(MAGIC)?.split_at_checked(2)?;
    let (length, rest) = rest.split_at_checked(if version[0] == 1 { 2 } else { 4 })?;
    let (text, data) = rest.split_at_checked(binary::word(length) as usize)?;
    let text = String::from_utf8_lossy(text).replace('"', "'").replace(' ', "");
    let after = |key: &str| Some(text.split_once(key)?.1);
    let mut descr = after("'descr':'")?.split('\'').next()?.chars();
    let extents = after("'shape':(")?.split(')').next()?.split(',').filter(|extent| !extent.is_empty());
    let header = Header {
        big_endian: descr.next()? == '>',
        kind: descr.next()?,
        size: descr.as_str().parse().unwrap_or(0),
        column_major: after("'fortran_order':")?.starts_with("True"),
        shape: extents.map(|extent| extent.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?,
    };
    Some((header, data))
}

/// Integers become `i64` and floats `f64`. Strings gain a last axis, and are padded with blanks.
pub fn parse(bytes: &[u8]) -> Result<Value> {
    let (header, data) =
        header(bytes).ok_or_else(|| Error::usage("its header is damaged, or describes records"))?;
    let (elem, width, words) = match (header.kind, header.size) {
        ('b', 1) => (Elem::Bool, 1, 1),
        ('i' | 'u', size @ (1 | 2 | 4 | 8)) => (Elem::I64, size, 1),
        ('f', size @ (4 | 8)) => (Elem::F64, size, 1),
        ('c', size @ (8 | 16)) => (Elem::F64, size / 2, 2),
        ('U', length @ 1..) => (Elem::Char, 4, length),
        (kind, size) => {
            return Err(Error::usage(format!(
                "its elements are of the type {kind}{size}, which Rosetta lacks"
            ))
            .with_help("convert it first, as with a.astype(float)"));
        }
    };
    if size_of(&[&header.shape[..], &[words, width]].concat()) != Some(data.len()) {
        return Err(Error::usage(format!(
            "its {} bytes of data do not fit the shape {:?}",
            data.len(),
            header.shape
        )));
    }
    let read = |shape: Vec<usize>, within: std::ops::Range<usize>| {
        let places = (0..data.len() / width / words).map(|at| header.place(at) * words);
        let places = places.flat_map(|place| within.clone().map(move |word| (place + word) * width));
        let items = places.map(|place| header.element(&data[place..][..width]));
        Ok(Array::new(elem, shape, items.collect::<Result<Vec<_>>>()?))
    };
    let shape = header.shape.clone();
    match (header.kind, words) {
        ('c', _) => Ok(Value::Complex(read(shape.clone(), 0..1)?, read(shape, 1..2)?)),
        (_, 1) => read(shape, 0..1).map(Value::Simple),
        _ => read([shape, vec![words]].concat(), 0..words).map(Value::Simple),
    }
}

impl Header {
    /// Where the element at a position in row-major order is stored.
    fn place(&self, at: usize) -> usize {
        if !self.column_major {
            return at;
        }
        self.shape
            .iter()
            .rev()
            .fold((0, at), |(place, at), extent| (place * extent + at % extent, at / extent))
            .0
    }

    fn element(&self, bytes: &[u8]) -> Result<Const> {
        let unused = 64 - 8 * bytes.len();
        let bits = binary::word(bytes);
        let bits = if self.big_endian { bits.swap_bytes() >> unused } else { bits };
        Ok(match (self.kind, bytes.len()) {
            ('f' | 'c', 4) => binary::element(Elem::F32, bits),
            ('f' | 'c', _) => binary::element(Elem::F64, bits),
            ('i', _) => ((bits << unused) as i64 >> unused).into(),
            ('U', _) if bits == 0 => ' '.into(),
            _ => i64::try_from(bits).map_err(|_| Error::usage(format!("{bits} does not fit an i64")))?.into(),
        })
    }
}

/// The file that holds an array, little-endian and in row-major order.
pub fn bytes(array: &Array) -> Vec<u8> {
    let kind = match array.elem {
        Elem::Char => "U1".into(),
        elem => format!("{}{}", &elem.name()[..1], elem.bytes()),
    };
    let shape: String = array.shape.iter().map(|extent| format!("{extent},")).collect();
    let text = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({shape})}}");
    // The data starts at a multiple of 64 bytes, after ten bytes and the text's line.
    let length = (text.len() + 11).next_multiple_of(64) - 10;
    let text = format!("{text:0$}\n", length - 1);
    let mut bytes = [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), text.as_bytes()].concat();
    // Writing to memory cannot fail.
    _ = binary::write_elements(array, &mut bytes);
    bytes
}
