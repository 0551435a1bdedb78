⎕IO←0
⍝ Finds words without cutting the text apart
text←'abcdefghijklmnopqrstuvwxyz     .'[codes]
letter←~text∊' .'
starts←⍸2</0,letter
ends←⍸2>/letter,0
⎕←≢starts
⎕←⌈/ends-starts-1                     ⍝ the longest
⎕←+/text[starts]∊'aeiou'
⎕←+/' a '⍷text
