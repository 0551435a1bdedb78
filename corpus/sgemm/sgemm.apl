⍝@ param a: f32[n,n]
⍝@ param b: f32[n,n]
⍝@ param c: f32[n,n]
⍝ The general matrix product of BLAS
result←(1.5×a+.×b)+0.5×c
⎕←⌈/,result
⎕←+/+/result
