⎕CT←0
⍝ A loop for each number, whose length varies widely
steps←{
    ⍺←0
    ⍵=1:⍺
    2|⍵:(⍺+1)∇ 1+3×⍵
    (⍺+1)∇⌊⍵÷2
}
lengths←steps¨⍳n
⎕←⊃⍒lengths
⎕←+/lengths
