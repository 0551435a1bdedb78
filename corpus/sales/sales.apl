⍝@ param customer: i64[n]
⍝@ param price: i64[n]
⍝@ param quantity: i64[n]
⍝ What each customer spends, in the order of their first purchases
spent←customer{+/⍵}⌸price×quantity
⎕←≢spent
⎕←spent+.×⍳≢spent
⎕←+/10↑spent[⍒spent]                  ⍝ the ten best together
