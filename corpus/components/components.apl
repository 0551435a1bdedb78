⎕IO←0
⍝ Each node takes the least label among its neighbours, and then that label's own, until none changes
a←⌊n×tails
b←⌊n×heads
spread←{
    label←⍵
    label[a,b]⌊←⍵[b,a]
    label[label]
}
label←spread⍣≡⍳n
⎕←+/label=⍳n
⎕←+/label
