⍝ Pearson's correlation between every pair of columns
mean←+⌿÷≢
centred←data(-⍤1)mean data
scores←centred(÷⍤1)(mean centred*2)*0.5
r←((⍉scores)+.×scores)÷≢data
above←∘.<⍨⍳≢r
⎕←⌈/,above×|r
⎕←+/,above×r*2
