⍝ Strikes out the multiples of each prime up to the square root
sieve←{
    n←⍵
    ⍸2{
        n<⍺×⍺:⍵
        ~⍵[⍺]:(⍺+1)∇ ⍵
        (⍺+1)∇ 0@(⍺×(⍺-1)↓⍳⌊n÷⍺)⊢⍵
    }1<⍳n
}
primes←sieve n
⎕←≢primes
⎕←⌈/¯2-/primes                        ⍝ the widest gap
