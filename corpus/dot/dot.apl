⍝ The inner product as a user's operator, for arrays of any rank. Each argument is repeated along the
⍝ other's outer axes and transposed, so that the shared axis comes last in both.
dot←{
    rows←¯1↓⍴⍺
    columns←1↓⍴⍵
    m←≢rows
    n←≢columns
    left←((m+⍳n),(⍳m),m+n+1)⍉(columns,⍴⍺)⍴⍺
    right←((⍳m),(m+n+1),m+⍳n)⍉(rows,⍴⍵)⍴⍵
    ⍺⍺/left ⍵⍵ right
}
a←3 2⍴⍳5
⎕←product←a +dot× ⍉a
⎕←×/+/product
