⍝@ param x: f64[n,12]
⍝@ param noise: f64[n]
⍝ Fits a plane through noisy observations, and says how much of their variance it explains
y←3+noise+x+.×÷⍳12
design←1,x
fit←y⌹design
mean←+⌿÷≢
⎕←fit
⎕←1-(mean(y-design+.×fit)*2)÷mean(y-mean y)*2
