⍝ Heat spreads through a cube whose opposite faces meet
neighbours←{(1⌽⍵)+(¯1⌽⍵)+(1⌽[2]⍵)+(¯1⌽[2]⍵)+(1⊖⍵)+¯1⊖⍵}
step←{(0.4×⍵)+0.1×neighbours ⍵}
heat←step⍣40⊢start
⎕←+/,heat×start
