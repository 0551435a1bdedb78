⍝@ param x: f64[n]
⍝@ param noise: f64[n]
⍝ Statistics that depend only on order
y←noise+x×x
rank←⍋∘⍋
quartiles←{⍵[⍋⍵][⌈0.25 0.5 0.75×≢⍵]}
spearman←{1-(6×+/(⍺-⍥rank ⍵)*2)÷(≢⍵)×¯1+(≢⍵)*2}
⎕←quartiles y
⎕←x spearman y
