⍝ A search of all pairs, by the sum of absolute differences
distance←queries+.(|-)⍉points
⎕←+/{⊃⍋⍵}⍤1⊢distance
⎕←+/⌊/distance
