⍝ Works back from expiry, at each node taking the better of holding and exercising
spot strike rate volatility years←100 105 0.05 0.2 1
dt←years÷n
up←*volatility×dt*0.5
growth←*rate×dt
p←(growth-÷up)÷up-÷up
back←{
    price value←⍵
    price←up×¯1↓price
    held←((p×1↓value)+(1-p)×¯1↓value)÷growth
    price(held⌈strike-price)
}
last←spot×up*(2×0,⍳n)-n
price value←back⍣n⊢last(0⌈strike-last)
⎕←⊃value
