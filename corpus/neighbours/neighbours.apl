⍝@ param points: f64[n,d]
⍝@ param queries: f64[m,d]
⍝ A search of all pairs, by the sum of absolute differences
distance←queries+.(|-)⍉points
⎕←+/{⊃⍋⍵}⍤1⊢distance
⎕←+/⌊/distance
