⍝ BLAS's gemv
⎕←(alpha×a+.×x)+beta×y
