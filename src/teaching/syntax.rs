//! The glyphs that are not primitives, which a reader asks about all the same.

use super::layout::hanging;

pub struct Symbol {
    pub glyph: &'static str,
    pub name: &'static str,
    summary: &'static str,
    example: &'static str,
}

const fn symbol(
    glyph: &'static str,
    name: &'static str,
    summary: &'static str,
    example: &'static str,
) -> Symbol {
    Symbol { glyph, name, summary, example }
}

pub const SYMBOLS: &[Symbol] = &[
    symbol("⍺", "alpha", "Is a dfn's left argument.", "5{⍺-⍵}3"),
    symbol("⍵", "omega", "Is a dfn's right argument.", "{⍵×⍵}3"),
    symbol("∇", "del", "Is the dfn that it is in, which so calls itself.", "{⍵<2:1 ⋄ ⍵×∇⍵-1}5"),
    symbol(
        ":",
        "guard",
        "Ends a dfn with the value on its right, if the test on its left is 1.",
        "{⍵<0:-⍵ ⋄ ⍵}¯3",
    ),
    symbol("←", "assign", "Gives a name to an array or a function.", "sum←+/ ⋄ sum 1 2 3"),
    symbol("⋄", "diamond", "Separates statements on one line.", "a←2 ⋄ a×a"),
    symbol("⍝", "comment", "Starts a comment, which runs to the end of the line.", "1+1 ⍝ two"),
    symbol(
        "¯",
        "high-minus",
        "Is the sign of a negative number, where - would negate all on its right.",
        "¯1+3",
    ),
    symbol("⎕", "quad", "Shows what is assigned to it.", "⎕←1 2 3"),
    symbol("λ", "lambda", "Starts a function in Heh.", "(λx.x + 1) 2"),
];

impl Symbol {
    pub fn describe(&self) -> String {
        format!(
            "{}    {}\n  {}\n{}",
            self.glyph,
            self.name,
            self.summary,
            hanging("  example  ", self.example)
        )
    }
}
