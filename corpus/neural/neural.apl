⍝@ param x: f64[n,inputs]
⍝@ param label: i64[n]
⍝@ param w1: f64[inputs,hidden]
⍝@ param w2: f64[hidden,10]
⍝ Gradient descent on the cross-entropy of a rectified layer and a softmax
rate←0.5
wanted←label∘.=⍳10
softmax←{e←*⍵-⌈/⍵ ⋄ e÷+/e}⍤1
train←{
    v w←⍵
    h←0⌈x+.×v
    error←((softmax h+.×w)-wanted)÷≢x
    back←(h>0)×error+.×⍉w
    (v-rate×(⍉x)+.×back)(w-rate×(⍉h)+.×error)
}
v w←train⍣5⊢w1 w2
⎕←-(+/⍟+/wanted×softmax(0⌈x+.×v)+.×w)÷≢x
