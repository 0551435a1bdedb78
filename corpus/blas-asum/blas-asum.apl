⍝ BLAS's asum
⎕←+/|x
