⍝ How far a price, in ticks, lies below its highest so far
price←+\moves
fall←(⌈\price)-price
deep←(fall>500)/fall
⎕←⌈/fall
⎕←≢deep
⎕←+/|2-/deep                          ⍝ the distance that it travels while it is deep
