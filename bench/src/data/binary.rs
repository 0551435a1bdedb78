//! Futhark's binary format for arrays, which drivers read and write.

use std::io::{self, BufRead, Read, Write};

use rosetta_ir::{Array, Const, Elem};

const VERSION: u8 = 2;

fn tag(elem: Elem) -> String {
    format!("{:>4}", if elem == Elem::Char { "u32" } else { elem.name() })
}

pub fn write(array: &Array, out: &mut impl Write) -> io::Result<()> {
    out.write_all(&[b'b', VERSION, array.shape.len() as u8])?;
    out.write_all(tag(array.elem).as_bytes())?;
    array.shape.iter().try_for_each(|&extent| out.write_all(&(extent as u64).to_le_bytes()))?;
    write_elements(array, out)
}

pub(super) fn write_elements(array: &Array, out: &mut impl Write) -> io::Result<()> {
    array.items().try_for_each(|item| match array.elem {
        Elem::F64 => out.write_all(&item.float().to_le_bytes()),
        Elem::F32 => out.write_all(&(item.float() as f32).to_le_bytes()),
        elem => out.write_all(&item.int().to_le_bytes()[..elem.bytes()]),
    })
}

/// The next array, or nothing at the end of the input. White space may come before it.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Array>> {
    let invalid = |message: String| io::Error::new(io::ErrorKind::InvalidData, message);
    let first = input.by_ref().bytes().find(|byte| !byte.as_ref().is_ok_and(u8::is_ascii_whitespace));
    let Some(first) = first.transpose()? else { return Ok(None) };
    let mut header = [first; 7];
    input.read_exact(&mut header[1..])?;
    let elem = Elem::ALL.into_iter().find(|&elem| tag(elem).as_bytes() == &header[3..]);
    let elem = elem
        .filter(|_| header[..2] == [b'b', VERSION])
        .ok_or_else(|| invalid(format!("a value starts with \"{}\"", header.escape_ascii())))?;
    let extents = exactly(input, 8 * usize::from(header[2]))?;
    let shape: Vec<usize> = extents.chunks(8).map(|extent| word(extent) as usize).collect();
    let length = super::size_of(&shape).and_then(|size| size.checked_mul(elem.bytes()));
    let bytes = exactly(input, length.ok_or_else(|| invalid(format!("a value has the shape {shape:?}")))?)?;
    Ok(Some(Array::new(elem, shape, bytes.chunks(elem.bytes()).map(|item| element(elem, word(item))))))
}

/// Takes memory only as the bytes arrive, so a damaged length cannot exhaust it.
fn exactly(input: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(length as u64).read_to_end(&mut bytes)?;
    if bytes.len() == length { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// Up to eight little-endian bytes.
pub(super) fn word(bytes: &[u8]) -> u64 {
    let mut whole = [0; 8];
    whole[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(whole)
}

pub(super) fn element(elem: Elem, bits: u64) -> Const {
    match elem {
        Elem::F64 => f64::from_bits(bits).into(),
        Elem::F32 => Const::from_float(elem, f32::from_bits(bits as u32).into()),
        _ => Const::from_int(elem, bits as i64),
    }
}
