⍝@ param chance: f64[n,n]
⍝ Which nodes can reach which, where each has about one and a half edges out
edges←chance<1.5÷≢chance
reach←{⍵∨⍵∨.∧⍵}⍣≡edges
⎕←(⍳≢reach)+.×+/reach
⎕←+/1 1⍉reach                         ⍝ nodes on a cycle
