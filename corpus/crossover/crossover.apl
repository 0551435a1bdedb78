⍝ Holds while the mean of 10 prices is above the mean of 50
price←100000++\moves
long←(5×40↓10+/price)>50+/price
⎕←+/2≠/long                           ⍝ trades
⎕←(¯1↓long)+.×¯2-/49↓price            ⍝ profit
