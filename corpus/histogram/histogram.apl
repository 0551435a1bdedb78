⎕IO←0
⍝ Counts the squares of samples from 0 to 1 in equal bins
bins←256
counts←bins⍴0
counts[⌊bins×samples*2]+←1
⎕←⌈/counts
⎕←counts+.×⍳bins
