⍝@ param a: f64[m,n]
⍝@ param x: f64[n]
⍝@ param y: f64[m]
⍝ BLAS's gemv
⎕←(alpha×a+.×x)+beta×y
