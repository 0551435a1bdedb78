//! Typing glyphs on any keyboard: a backtick and a key, or two backticks and a name.

use std::cmp::Reverse;

use crate::teaching::primitives;

/// Each key and its glyph, where APL keyboards have them. The backtick's own glyph, ⋄, is on the space bar.
const KEYS: &str = "1¨2¯3<4≤5=6≥7>8≠9∨0∧-×=÷q?w⍵e∊r⍴t~y↑u↓i⍳o○p*[←]→\\⊢a⍺s⌈d⌊g∇h∆j∘l⎕;⍎'⍕z⊂x⊃c∩v∪b⊥n⊤m|,⍝.⍀/⌿\
    ~⌺!⌶#⍒$⍋%⌽^⍉&⊖*⍟(⍱)⍲_!+⌹E⍷T⍨I⍸O⍥P⍣{⍞}⍬|⊣F⍛J⍤K⌸L⌷:≡\"≢Z⊆<⍪>⍙?⍠ ⋄";

fn keys() -> impl Iterator<Item = (char, char)> {
    KEYS.chars().step_by(2).zip(KEYS.chars().skip(1).step_by(2))
}

pub fn of_key(key: char) -> Option<char> {
    keys().find(|pair| pair.0 == key).map(|pair| pair.1)
}

/// Whether what follows `before` on its line is inside quotes.
pub fn is_quoted(before: &str) -> bool {
    before.matches('\'').count() % 2 == 1
}

/// A line with its keys and names as glyphs, outside quotes.
pub fn expand(line: &str) -> String {
    let (mut done, mut rest) = (String::new(), line);
    while let Some((before, after)) = rest.split_once('`') {
        done += before;
        let (glyph, length) = typed(after).filter(|_| !is_quoted(&done)).unwrap_or(("`".into(), 0));
        done += &glyph;
        rest = &after[length..];
    }
    done + rest
}

/// The glyph that the text after a backtick starts by asking for, and how many bytes that takes.
fn typed(after: &str) -> Option<(String, usize)> {
    let Some(word) = after.strip_prefix('`') else { return Some((of_key(after.chars().next()?)?.into(), 1)) };
    let longest = primitives::names()
        .filter(|(name, _)| word.starts_with(name))
        .min_by_key(|(name, _)| Reverse(name.len()));
    longest.map(|(name, glyph)| (glyph.into(), name.len() + 1))
}

/// The table that `)keys` shows.
pub fn chart() -> String {
    const COLUMNS: usize = 10;
    let cells: Vec<String> = keys()
        .filter(|(_, glyph)| !glyph.is_ascii())
        .map(|(key, glyph)| format!("{glyph} `{key}").replace("` ", "`space"))
        .collect();
    let rows: String = cells.chunks(COLUMNS).map(|row| row.join("   ") + "\n").collect();
    rows + "Or type two backticks, a name such as transpose or rho, and Tab.\n"
}
