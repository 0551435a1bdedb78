⍝ The potential is zero beyond the edges
laplacian←{(4×⍵)-(0,0 ¯1↓⍵)+((0 1↓⍵),0)+(0⍪¯1↓⍵)+(1↓⍵)⍪0}
dot←{+/,⍺×⍵}
step←{
    x residual direction←⍵
    image←laplacian direction
    before←dot⍨residual
    length←before÷direction dot image
    residual-←length×image
    (x+length×direction)residual(residual+direction×(dot⍨residual)÷before)
}
potential←⊃step⍣50⊢(0×charge)charge charge
⎕←potential dot charge
