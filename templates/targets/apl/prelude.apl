⍝ @helper MaxLength
MaxLength←2*40
⍝ @helper Where
⍝ The first of ⍵ where ⍺ is 1, and the second elsewhere.
Where←{(⍺×0⊃⍵)+(~⍺)×1⊃⍵}
⍝ @helper Over
⍝ Division that stops at 0÷0, for which there is no NaN.
Over←{⍺÷⍵+0×÷⍵≠0}
⍝ @helper Div
Div←{(⍺-⍵|⍺)÷⍵}
⍝ @helper Truncate
Truncate←{(×⍵)×⌊|⍵}
⍝ @helper Int32
Int32←{¯2147483648+4294967296|⍵+2147483648}
⍝ @helper Close
⍝ Whether the two of ⍵ are equal, with the tolerance ⍺.
Close←{(|(0⊃⍵)-1⊃⍵)≤⍺×(|0⊃⍵)⌈|1⊃⍵}
⍝ @helper NearFloor
⍝ Floor, with the tolerance ⍺.
NearFloor←{(⌊⍵+0.5)-((⌊⍵+0.5)-⍵)>⍺×1⌈|⍵}
⍝ @helper Cells
Cells←{⊂[⍺↓⍳≢⍴⍵]⍵}
⍝ @helper Column
Column←{((⍺↑⍴⍵),1)⍴⍺ Cells ⍵}
⍝ @helper Tuples
Tuples←{(⊂⍬)⊃,/⍺ Column¨⍵}
⍝ @helper Bitwise
Bitwise←{
    ∨/9007199254740992≤|(,⍺),,⍵:'NOT SUPPORTED: Dyalog has no 64-bit integers'⎕SIGNAL 16
    bits←((54⍴2)⊤⍺+0×⍵)⍺⍺(54⍴2)⊤⍵+0×⍺
    2⊥(-1↑bits)⍪1↓bits
}
⍝ @helper Scan
⍝ GNU APL's own scan of one item gives a scalar.
∇out←(F Scan)array
 out←(⍴array)⍴F\array
∇
⍝ @helper Combine
∇out←array(F Combine)args;at;values;k
 out←array ⋄ at←,0⊃args ⋄ values←(⍴at)⍴1⊃args ⋄ k←0
again:→(k≥≢at)/0
 out[at[k]]←out[at[k]]F values[k]
 k←k+1 ⋄ →again
∇
⍝ @helper GnuStop
∇status GnuStop message;unused
 unused←⎕FIO[16]1
 unused←(message,⎕UCS 10)⎕FIO[23]2
 unused←⎕FIO[16]2
 ⍎')OFF ',⍕status
∇
⍝ @helper GnuRead
⍝ A row of bytes for each of so many items.
∇out←width GnuRead count
 out←count width⍴0
 →(count=0)/0
 out←count width⍴256|(count×width)⎕FIO[6]0
∇
⍝ @helper GnuIntegers
∇out←GnuIntegers bytes;k
 k←¯1+1⊃⍴bytes
 out←bytes[;k]-256×(k>0)∧bytes[;k]>127
again:→(0>k←k-1)/0
 out←bytes[;k]+256×out
 →again
∇
⍝ @helper GnuReceive
∇out←GnuReceive unused;head;type;shape;bytes;exponent;fraction
 head←,1 GnuRead 7
 type←⎕UCS 4↓head
 shape←GnuIntegers 8 GnuRead head[2]
 bytes←(((type[2]='2')+2×type[2]='4')⊃1 4 8)GnuRead×/shape
 out←shape⍴GnuIntegers bytes
 →(type[0]≠'f')/0
 exponent←(16×128|bytes[;7])+⌊bytes[;6]÷16
 →(∧/exponent<2047)/finite
 1 GnuStop'NOT SUPPORTED: APL has no infinity or NaN'
finite:fraction←(exponent>0)+(4503599627370496|,out)÷4503599627370496
 out←shape⍴(1-2×bytes[;7]>127)×fraction×2*¯1023+1⌈exponent
∇
⍝ @helper GnuWrite
∇width GnuWrite integers;bytes;unused
 →(0=≢integers)/0
 bytes←((≢integers),0)⍴0
again:bytes←bytes,256|integers
 integers←(integers-256|integers)÷256
 →(width>1⊃⍴bytes)/again
 unused←(⌊,bytes)⎕FIO[7]1
∇
⍝ @helper GnuSend
∇out←type GnuSend value;items
 out←⍬ ⋄ items←,value
 →(∧/items=+items)/real
 1 GnuStop'NOT SUPPORTED: APL has no NaN'
real:1 GnuWrite 98 2,(≢⍴value),⎕UCS type
 8 GnuWrite⍴value
 →(0=≢items)/0
 →(type[1]='f')/floats
 →(∧/(items≤9223372036854775807)∧items≥¯1-9223372036854775807)/fits
 1 GnuStop'LIMIT ERROR: the result does not fit a 64-bit integer'
fits:(((type[3]='2')+2×type[3]='4')⊃1 4 8)GnuWrite⌊items
 →0
floats:8 GnuWrite 27 ⎕CR(0.5×9○items)+0.5×9○items
∇
⍝ @helper GnuServe
⍝ Runs for Rosetta's harness.
⍝ The program can see these names, so each starts with a letter that its own never do.
∇out←∆call GnuServe args;∆runs;∆times;∆start;∆outcome;∆message;∆k
 ∆runs←1+⍎(1+⎕ARG⍳⊂'-r')⊃⎕ARG,'-r' '0' ⋄ ∆times←⍬
∆again:∆start←⎕FIO[50]1000000
 ∆outcome←⎕EC ∆call
 ∆times←∆times,(⎕FIO[50]1000000)-∆start
 →(0=0⊃∆outcome)/∆failed
 →(∆runs>≢∆times)/∆again
 →(∆runs=1)/∆send
 ∆k←'w'⎕FIO[3](1+⎕ARG⍳⊂'-t')⊃⎕ARG
 out←(⍕1↓∆times)⎕FIO[23]∆k ⋄ out←⎕FIO[4]∆k
∆send:out←2⊃∆outcome ⋄ ∆k←0
 →(1≠≢1⊃args)/∆ended
 out←,⊂out
∆ended:→(~0⊃args)/∆next
 ∆times←' i64'GnuSend ¯1
∆next:→(∆k≥≢1⊃args)/∆flush
 ∆times←(1⊃args)[∆k;]GnuSend ∆k⊃out
 ∆k←∆k+1 ⋄ →∆next
∆flush:out←⎕FIO[16]1
 →0
∆failed:∆message←(2⊃∆outcome)[0;]
 →(~5 4≡1⊃∆outcome)/∆stop
 ∆message←'DOMAIN ERROR: a result is not a finite number'
∆stop:1 GnuStop ∆message
∇
⍝ @helper DyalogTypes
DyalogTypes←'bool' '  u8' ' i32' ' u32' ' i64' ' f64'
⍝ @helper DyalogInput
DyalogInput←'/dev/stdin'⎕NTIE 0 0
⍝ @helper DyalogOutput
DyalogOutput←'/dev/stdout'⎕NTIE 0 1
⍝ @helper DyalogReceive
DyalogReceive←{
    Read←{⍵=0:⍬ ⋄ ⎕NREAD DyalogInput ⍺ ⍵ ¯1}
    Longs←{halves←⍵ 2⍴323 Read 2×⍵ ⋄ (4294967296|halves[;0])+4294967296×halves[;1]}
    head←83 Read 7
    shape←Longs 2⊃head
    kind←DyalogTypes⍳⊂⎕UCS 3↓head
    kind<2:shape⍴256|83 Read×/shape
    kind<4:shape⍴323 Read×/shape
    kind=5:shape⍴645 Read×/shape
    shape⍴Longs×/shape
}
⍝ @helper DyalogSend
DyalogSend←{
    Write←{0=≢⍵:0 ⋄ ⍵ ⎕NAPPEND DyalogOutput ⍺}
    Longs←{323 Write,⍉↑(Int32 ⍵)(⌊⍵÷4294967296)}
    kind←DyalogTypes⍳⊂⍺
    (kind=4)∧∨/9007199254740992<|,⍵:'NOT SUPPORTED: Dyalog has no 64-bit integers'⎕SIGNAL 16
    unused←83 Write 98 2,(≢⍴⍵),⎕UCS ⍺
    unused←Longs⍴⍵
    kind<2:83 Write ¯128+256|128+,⍵
    kind<4:323 Write,⍵
    kind=5:645 Write,⍵
    Longs,⍵
}
⍝ @helper DyalogServe
⍝ Runs for Rosetta's harness.
DyalogServe←{
    0::⎕OFF 1⊣⍞←(⊃⎕DM),('DOMAIN ERROR'≡⊃⎕DM)/': a result is not a finite number'
    (prints types)←⍵
    words←2 ⎕NQ'.' 'GetCommandLineArgs'
    Option←{(1+words⍳⊂⍺)⊃words,⍺ ⍵}
    call←⍺
    results←⍎call
    runs←⍎'-r'Option'0'
    times←{start←2⊃⎕AI ⋄ unused←⍎call ⋄ ⍵,1000×(2⊃⎕AI)-start}⍣runs⊢⍬
    unused←{(⊂⍕times)⎕NPUT('-t'Option'')1}⍣(0<≢times)⊢0
    unused←' i64'∘DyalogSend⍣prints⊢¯1
    0=≢types:0
    (↓types)DyalogSend¨,⊂⍣(1=≢types)⊢results
}
