⎕IO←0
⍝ One row of the table at a time. A running minimum settles the insertions along a row.
distance←{
    s t←⍺ ⍵
    columns←⍳1+≢t
    0{
        ⍺=≢s:⊃⌽⍵
        best←(⍺+1),(1+1↓⍵)⌊(¯1↓⍵)+t≠s[⍺]
        (⍺+1)∇ columns+⌊\best-columns
    }columns
}
⎕←'ACGT'[a]distance'ACGT'[b]
