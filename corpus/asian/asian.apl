⍝@ param u: f64[n,m]
⍝@ param v: f64[n,m]
⍝ An option on the mean price along a path. Each row of u and v drives one path.
spot strike rate volatility←100 100 0.05 0.2
steps←≢⍉u
dt←÷steps
normal←((¯2×⍟1-u)*0.5)×2○○2×v         ⍝ Box and Muller's transform
paths←spot×*+\(dt×rate-0.5×volatility*2)+normal×volatility×dt*0.5
payoff←0⌈((+/paths)÷steps)-strike
⎕←(*-rate)×(+/payoff)÷≢payoff
