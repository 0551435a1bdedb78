⍝ BLAS's dot
⎕←x+.×y
