-- @helper max_length
-- Up to this length, arithmetic on indices cannot overflow.
def max_length = 1i64 << 40

-- @helper passed
-- Checks form chains that start here, from a truth that the compiler cannot see, so it keeps them and their order.
-- Futhark reports a failed assertion by its text, which is why each holds the name of its error.
def passed = (opaque [true])[0]

-- @helper check_length
def check_length ok holds = assert (ok && holds || null "LENGTH ERROR") (opaque (holds == ok))

-- @helper check_rank
def check_rank ok holds = assert (ok && holds || null "RANK ERROR") (opaque (holds == ok))

-- @helper check_index
def check_index ok holds = assert (ok && holds || null "INDEX ERROR") (opaque (holds == ok))

-- @helper check_domain
def check_domain ok holds = assert (ok && holds || null "DOMAIN ERROR") (opaque (holds == ok))

-- @helper check_value
def check_value ok holds = assert (ok && holds || null "VALUE ERROR") (opaque (holds == ok))

-- @helper check_syntax
def check_syntax ok holds = assert (ok && holds || null "SYNTAX ERROR") (opaque (holds == ok))

-- @helper check_limit
def check_limit ok holds = assert (ok && holds || null "LIMIT ERROR") (opaque (holds == ok))

-- @helper check_supported
def check_supported ok holds = assert (ok && holds || null "NOT SUPPORTED") (opaque (holds == ok))

-- @helper after
-- Makes a result depend on a check. Futhark drops an assertion around a call that it inlines.
#[noinline]
def after 'a (_ok: bool) (x: a) : a = x

-- @helper array_after
-- The same for an array, whose memory Futhark may reuse if it passes through a call.
def array_after [n] 'a (ok: bool) (xs: [n]a) = #[unsafe] xs[after ok 0:] :> [n]a

-- @helper least_$E
-- Unlike $T.min, a comparison becomes a vector instruction.
def least_$E (a: $T) (b: $T) = if a < b then a else b

-- @helper greatest_$E
-- Unlike $T.max, a comparison becomes a vector instruction.
def greatest_$E (a: $T) (b: $T) = if a > b then a else b

-- @helper residue_$E
-- The remainder with the sign of the divisor.
def residue_$E (a: $T) (b: $T) =
  let r = a % b
  in if r != 0 && (r < 0) != (b < 0) then r + b else r

-- @helper gcd_$E
def gcd_$E (a: $T) (b: $T) =
  let (divisor, _) = loop (a, b) = ($T.abs a, $T.abs b) while b != 0 do (b, a % b)
  in divisor

-- @helper close_$E
-- Equality within a relative tolerance.
def close_$E (a: $T) (b: $T) (tolerance: $T) =
  $T.abs (a - b) <= tolerance * greatest_$E ($T.abs a) ($T.abs b)

-- @helper near_floor_$E
-- The floor, unless x is within a relative tolerance of the next whole number.
def near_floor_$E (x: $T) (tolerance: $T) =
  let nearest = $T.floor (x + 0.5)
  in nearest - $T.bool (nearest - x > tolerance * greatest_$E 1 ($T.abs x))

-- @helper agree
-- The common length of two arrays, of which one may have a single item that extends.
def agree (m: i64) (n: i64) = if m == 1 then n else m

-- @helper stretch
-- An index into an axis whose single item may extend.
def stretch (i: i64) (n: i64) = if n == 1 then 0 else i

-- @helper compress
def compress 'a (flagged: [](bool, a)) : *[]a = map (.1) (filter (.0) flagged)

-- @helper scatter_in_order
-- A scatter in which the last write to an element stays.
def scatter_in_order 'a [n] [k] (dest: *[n]a) (is: [k]i64) (vs: [k]a) : *[n]a =
  loop dest for j < k do
    #[unsafe] if is[j] < 0 then dest else dest with [is[j]] = copy vs[j]

-- @helper scatter_latest
-- A parallel scatter in which the last write to an element stays.
def scatter_latest 'a [n] [k] (dest: *[n]a) (is: [k]i64) (vs: [k]a) : *[n]a =
  if 64 * k < n
  then scatter_in_order dest is vs
  else let latest = hist i64.max (-1) n is (iota k)
       in scatter dest (map2 (\i j -> #[unsafe] if i >= 0 && latest[i] == j then i else -1) is (iota k)) vs

-- @helper bisect
-- The first index from lo to hi that fails a test which all those before it pass.
def bisect (passes: i64 -> bool) (lo: i64) (hi: i64) : i64 =
  let (found, _) =
    loop (lo, hi) while lo < hi do
      let middle = (lo + hi) >> 1
      in if passes middle then (middle + 1, hi) else (lo, middle)
  in found

-- @helper count_while
def count_while 'a [n] (passes: a -> bool) (sorted: [n]a) : i64 =
  bisect (\i -> #[unsafe] passes sorted[i]) 0 n

-- @helper row_order
-- Compares two rows at the first place where they differ.
def row_order 'a [n] (before: a -> a -> bool) (xs: [n]a) (ys: [n]a) : bool =
  #[unsafe]
  let i = loop i = 0 while i < n && !(before xs[i] ys[i] || before ys[i] xs[i]) do i + 1
  in i < n && before xs[i] ys[i]

-- @helper grade_by
-- The indices that sort the keys, by a stable merge sort. Each pass merges runs in pieces that are
-- independent, as a search finds where each piece starts in its two runs.
def grade_by 'a [n] (before: a -> a -> bool) (keys: [n]a) : *[n]i64 =
  #[unsafe]
  let merge (order: [n]i64) width piece first =
    let lo = first - first %% (2 * width)
    let (middle, hi) = (i64.min n (lo + width), i64.min n (lo + 2 * width))
    let left_wins l r = !(before keys[order[r]] keys[order[l]])
    let l = bisect (\l -> left_wins l (middle + first - l - 1)) (i64.max lo (first + middle - hi)) (i64.min middle first)
    let (merged, _, _) =
      loop (merged, l, r) = (replicate piece 0, l, middle + first - l) for k < i64.min piece (hi - first) do
        if r == hi || (l < middle && left_wins l r)
        then (merged with [k] = order[l], l + 1, r)
        else (merged with [k] = order[r], l, r + 1)
    in merged
  let (order, _) =
    loop (order, width) = (iota n, 1) while width < n do
      let piece = i64.min 256 (2 * width)
      let pieces = tabulate ((n + piece - 1) // piece) (\p -> merge order width piece (p * piece))
      in (take n (flatten pieces), 2 * width)
  in copy order
