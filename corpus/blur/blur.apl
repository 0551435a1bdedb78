⎕IO←0
⍝ The mean of each 9 by 9 box, from four corners of a table of running sums
w←9
table←0⍪0,+⍀+\image
boxes←(w w↓table)+((-w w)↓table)-((w,-w)↓table)+((-w),w)↓table
blurred←⌊boxes÷w×w
⍝ Spreads the shades so that each is about as common
counts←256⍴0
counts[,blurred]+←1
shade←⌊(255×+\counts)÷+/counts
⎕←(⍳≢blurred)+.×+/shade[blurred]
