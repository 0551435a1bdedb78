⍝@ param cost: i64[n,n]
⍝ The cheapest route between every pair of nodes. Each squaring doubles the number of hops allowed.
nodes←⍳≢cost
direct←cost×nodes∘.≠nodes
cheapest←{⍵⌊.+⍵}⍣(⌈2⍟≢cost)⊢direct
⎕←⌈/,cheapest
⎕←nodes+.×+/cheapest
