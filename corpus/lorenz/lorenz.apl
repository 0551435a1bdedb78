⍝@ param start: f64[3,n]
⍝ The classical fourth-order method, as an operator. Each column of start is a point.
h←0.005
rk4←{
    k1←⍺⍺ ⍵
    k2←⍺⍺ ⍵+k1×h÷2
    k3←⍺⍺ ⍵+k2×h÷2
    k4←⍺⍺ ⍵+k3×h
    ⍵+(h÷6)×k1+k4+2×k2+k3
}
lorenz←{
    x←⍵[1;] ⋄ y←⍵[2;] ⋄ z←⍵[3;]
    ↑(10×y-x)((x×28-z)-y)((x×y)-z×8÷3)
}
end←(lorenz rk4)⍣100⊢start
⎕←(+/(+⌿end*2)*0.5)÷≢⍉end             ⍝ the mean distance from the origin
