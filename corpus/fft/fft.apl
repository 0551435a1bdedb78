⎕IO←0
⍝ Each column holds the transform of every so-manyth sample, and each step joins pairs of columns
join←{
    rows←≢⍵
    half←⌊(≢⍉⍵)÷2
    even←half↑[1]⍵
    odd←(half↓[1]⍵)×[0]*0J¯1×○(⍳rows)÷rows
    (even+odd)⍪even-odd
}
fft←{,join⍣(⌈2⍟≢⍵)⍉⍪⍵}
spectrum←|fft samples
⎕←⌈/spectrum
⎕←spectrum+.×(⍳≢spectrum)*0.5
