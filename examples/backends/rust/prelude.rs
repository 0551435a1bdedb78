// @helper fail
fn fail(report: String) -> ! {
    eprintln!("{report}");
    std::process::exit(1)
}

// @helper volume
fn volume(shape: &[i64]) -> usize {
    shape.iter().product::<i64>() as usize
}

// @helper floor_mod
fn floor_mod(a: i64, b: i64) -> i64 {
    let rest = a.wrapping_rem(b);
    if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }
}

// @helper is_close
fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.abs().max(b.abs())
}

// @helper put get timed Element QUIET
use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// Set during all timed runs but the last, so that values are written once.
static QUIET: AtomicBool = AtomicBool::new(false);

/// An element, as the driver's protocol has it: the low bytes of a word.
trait Element: Copy {
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
}

macro_rules! elements {
    ($($type:ty: $to:expr, $from:expr;)*) => {$(
        impl Element for $type {
            fn to_word(self) -> u64 { $to(self) }
            fn from_word(word: u64) -> Self { $from(word) }
        }
    )*};
}

elements! {
    bool: u64::from, |word| word != 0;
    u8: u64::from, |word| word as u8;
    i32: |x| x as u64, |word| word as i32;
    i64: |x| x as u64, |word| word as i64;
    f64: f64::to_bits, f64::from_bits;
}

fn put<T: Element>(shape: &[i64], items: &[T]) {
    let mut bytes = vec![b'b', 2, shape.len() as u8];
    bytes.extend(format!("{:>4}", std::any::type_name::<T>()).bytes());
    bytes.extend(shape.iter().flat_map(|extent| extent.to_le_bytes()));
    for item in &items[..volume(shape)] {
        bytes.extend(&item.to_word().to_le_bytes()[..size_of::<T>()]);
    }
    if !QUIET.load(Ordering::Relaxed) {
        std::io::stdout().write_all(&bytes).unwrap();
    }
}

fn get<T: Element, const RANK: usize>() -> ([i64; RANK], Vec<T>) {
    let word = |size: usize| {
        let mut bytes = [0; 8];
        std::io::stdin().read_exact(&mut bytes[..size]).unwrap();
        u64::from_le_bytes(bytes)
    };
    word(7);
    let shape = [(); RANK].map(|()| word(8) as i64);
    (shape, (0..volume(&shape)).map(|_| T::from_word(word(size_of::<T>()))).collect())
}

/// Runs `work` once, and then as often as `-r N -t FILE` asks.
fn timed<T>(work: impl Fn() -> T) -> T {
    let args: Vec<String> = std::env::args().collect();
    let runs: usize = args.get(2).map_or(0, |runs| runs.parse().unwrap());
    QUIET.store(runs > 0, Ordering::Relaxed);
    let (mut result, mut times) = (work(), String::new());
    for left in (0..runs).rev() {
        QUIET.store(left > 0, Ordering::Relaxed);
        let start = std::time::Instant::now();
        result = std::hint::black_box(work());
        times += &format!("{}\n", start.elapsed().as_secs_f64() * 1e6);
    }
    args.get(4).map(|file| std::fs::write(file, times).unwrap());
    result
}
