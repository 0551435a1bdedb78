⍝ best[1+c] is the most that the items so far are worth within the capacity c
consider←{
    ⍺>≢weight:⍵
    (⍺+1)∇ ⍵⌈(-≢⍵)↑worth[⍺]+(-weight[⍺])↓⍵
}
best←1 consider(1+capacity)⍴0
⎕←⊃⌽best
