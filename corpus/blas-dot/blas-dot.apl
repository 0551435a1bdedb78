⍝@ param x: f64[n]
⍝@ param y: f64[n]
⍝ BLAS's dot
⎕←x+.×y
