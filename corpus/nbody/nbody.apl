⍝@ param mass: f64[n]
⍝@ param start: f64[3,n]
⍝ Bodies that start at rest and attract each other. Each column of start is a place.
dt←0.001
softening←0.01
pull←{
    dx←∘.-⍨⍵[1;]
    dy←∘.-⍨⍵[2;]
    dz←∘.-⍨⍵[3;]
    r2←softening+(dx*2)+(dy*2)+dz*2
    strength←mass(×⍤1)÷r2×r2*0.5
    -↑(+/strength×dx)(+/strength×dy)(+/strength×dz)
}
step←{
    place speed←⍵
    speed+←dt×pull place
    (place+dt×speed)speed
}
place speed←step⍣10⊢start(0×start)
⎕←0.5×mass+.×+⌿speed*2               ⍝ kinetic energy
