⍝@ param tails: f64[m]
⍝@ param heads: f64[m]
⎕IO←0
⍝ Each link joins two pages, and low-numbered pages attract more of them
source←⌊n×tails
target←⌊n×heads×heads
total←{sums←n⍴0 ⋄ sums[⍺]+←⍵ ⋄ sums}
degree←source total 1
step←{
    stranded←+/⍵×degree=0             ⍝ pages without links share their rank among all
    (0.15÷n)+0.85×(stranded÷n)+target total(⍵÷1⌈degree)[source]
}
rank←step⍣20⊢n⍴÷n
⎕←⌈/rank
⎕←rank+.×⍳n
