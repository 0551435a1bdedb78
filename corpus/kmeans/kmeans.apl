⍝ k-means clustering of the rows of points, starting from the first k
distances←{points+.{(⍺-⍵)*2}⍉⍵}       ⍝ squared, from each point to each centre
step←{
    nearest←{⊃⍋⍵}⍤1⊢distances ⍵
    member←(⍳k)∘.=nearest
    (member+.×points)(÷⍤1 0)1⌈+/member
}
centres←step⍣10⊢k↑points
⎕←+/⌊/distances centres
