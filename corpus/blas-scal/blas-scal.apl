⍝ BLAS's scal
⎕←a×x
