⍝ The strength of the gradient at each pixel, with black beyond the border
kernel←1 2 1∘.×¯1 0 1
across←{+/,kernel×⍵}⌺3 3⊢image
down←{+/,(⍉kernel)×⍵}⌺3 3⊢image
strength←((across*2)+down*2)*0.5
⎕←+/,strength>400
⎕←(⍳≢image)+.×+/strength
