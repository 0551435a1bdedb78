# Each section is included only in the programs that use one of its names. A name from Base is either
# qualified or reserved in backend.toml, since a program's function could otherwise hide it.

# @import mul
using LinearAlgebra: mul!

# @helper MAX_LENGTH
# Up to this length, arithmetic on indices cannot overflow.
const MAX_LENGTH = 2^40

# @helper lesser
# Unlike min, this leaves NaNs and signed zeros unordered, and so is one instruction.
lesser(a, b) = ifelse(a < b, a, b)

# @helper greater
# Unlike max, this leaves NaNs and signed zeros unordered, and so is one instruction.
greater(a, b) = ifelse(a > b, a, b)

# @helper unsigned_div
unsigned_div(a::Int32, b::Int32) = (a % UInt32) ÷ (b % UInt32) % Int32

# @helper unsigned_rem
unsigned_rem(a::Int32, b::Int32) = (a % UInt32) % (b % UInt32) % Int32

# @helper character
character(code) = Char(code % UInt32 & 0x1fffff)

# @helper is_close
is_close(a, b, tolerance) = abs(a - b) <= tolerance * greater(abs(a), abs(b))

# @helper near_floor
"The floor, except that a number just below an integer counts as that integer."
function near_floor(x::T, tolerance) where {T}
    nearest = floor(x + T(0.5))
    return nearest - (nearest - x > tolerance * greater(T(1), abs(x)))
end

# @helper divide_or_one
"Division as in APL, where 0÷0 is 1."
divide_or_one(a::T, b::T) where {T} = ifelse((a == 0) & (b == 0), T(1), a / b)

# @helper float_quotient
"Divides whole numbers below 2^50 exactly, and with vector instructions, which integers lack."
float_quotient(a, b) = floor((a + 0.5) * (1 / b))

# @helper float_remainder
float_remainder(a, b) = a - float_quotient(a, b) * b

# @helper agree
"The common length of two, of which one may be 1 and then extends."
agree(m, n) = ifelse(m == 1, n, m)

# @helper stretch
"An index from 0 into an axis of length `n`, which extends if that is 1."
stretch(i, n) = ifelse(n == 1, 0, i)

# @helper nan_sqrt
nan_sqrt(x::T) where {T} = x < 0 ? T(NaN) : sqrt(x)

# @helper nan_log
nan_log(x::T) where {T} = x < 0 ? T(NaN) : log(x)

# @helper nan_sin
nan_sin(x::T) where {T} = abs(x) == Inf ? T(NaN) : sin(x)

# @helper nan_cos
nan_cos(x::T) where {T} = abs(x) == Inf ? T(NaN) : cos(x)

# @helper nan_tan
nan_tan(x::T) where {T} = abs(x) == Inf ? T(NaN) : tan(x)

# @helper nan_asin
nan_asin(x::T) where {T} = abs(x) > 1 ? T(NaN) : asin(x)

# @helper nan_acos
nan_acos(x::T) where {T} = abs(x) > 1 ? T(NaN) : acos(x)

# @helper nan_acosh
nan_acosh(x::T) where {T} = x < 1 ? T(NaN) : acosh(x)

# @helper nan_atanh
nan_atanh(x::T) where {T} = abs(x) > 1 ? T(NaN) : atanh(x)

# @helper nan_pow
nan_pow(x::T, y::T) where {T} = -Inf < x < 0 && y != floor(y) ? T(NaN) : x^y

# @helper LN2_HIGH LN2_LOW
# The two add up to log(2), and a small multiple of the first is exact.
const LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10

# @helper simd_exp EXP_SERIES
const EXP_SERIES = Base.ntuple(n -> 1 / Base.factorial(n - 1), 14)

"`exp` with no branch or table, so that a loop that uses it can be vectorised."
@inline function simd_exp(x::Float64)
    y = lesser(greater(x, -746.0), 710.0)
    k = floor(muladd(y, 1.4426950408889634, 0.5))
    n = Int(unsafe_trunc(Int32, k))
    # Two steps reach the powers of 2 that are not themselves floats.
    power(e) = Base.reinterpret(Float64, (e + 1023) << 52)
    series = Base.evalpoly(muladd(k, -LN2_LOW, muladd(k, -LN2_HIGH, y)), EXP_SERIES)
    return ifelse(x == x, series * power(n >> 1) * power(n - n >> 1), x)
end

# @helper simd_log LOG_SERIES
const LOG_SERIES = Base.ntuple(n -> 2 / (2n + 1), 10)

"`log` with no branch or table, so that a loop that uses it can be vectorised. It is NaN below 0."
@inline function simd_log(x::Float64)
    is_tiny = x < 0x1p-1022
    bits = Base.reinterpret(Int, ifelse(is_tiny, x * 0x1p54, x))
    # x is (1 + f) * 2^k, with 1 + f between √½ and √2.
    shift = (bits - Base.reinterpret(Int, sqrt(0.5))) >> 52
    f = Base.reinterpret(Float64, bits - shift << 52) - 1
    k = Float64(shift % Int32) - ifelse(is_tiny, 54.0, 0.0)
    s, half = f / (2 + f), 0.5 * f * f
    rest = muladd(s, muladd(s * s, Base.evalpoly(s * s, LOG_SERIES), half), k * LN2_LOW)
    y = muladd(k, LN2_HIGH, f - (half - rest))
    return ifelse(x > 0, ifelse(x < Inf, y, x), ifelse(x == 0, -Inf, NaN))
end

# @helper gamma
gamma(x::T) where {T} = T(ccall((:tgamma, Base.libm_name), Float64, (Float64,), x))

# @helper resized
"An array of that size, which is `array` itself if it can be. The elements are unspecified."
resized(array::Vector, n::Int) = length(array) == n ? array : resize!(array, n)
resized(array::Array, dims::Vararg{Int,N}) where {N} = size(array) == dims ? array : Base.similar(array, dims)

# @helper multiply_corners
"Fills `c` with the product of as much of `a` and `b` as it needs, with `n` terms in each sum."
function multiply_corners!(c, a, b, n)
    n == 0 || length(c) == 0 ? fill!(c, 0) : mul!(c, view(a, 1:size(c, 1), 1:n), view(b, 1:n, 1:size(c, 2)))
end

# @helper grade
"Fills `order` with the offsets that sort a vector's elements or a matrix's columns. Equal keys keep their order."
function grade!(order, keys::AbstractVector, descending)
    # Adding zero makes -0.0 equal to 0.0.
    order .= Base.sortperm(keys isa AbstractVector{Char} ? keys : keys .+ Base.zero(Base.eltype(keys)); rev = descending) .- 1
end

function grade!(order, keys::AbstractMatrix, descending)
    function precedes(a, b)
        @inbounds for k in 1:size(keys, 1)
            x, y = keys[k, a], keys[k, b]
            x == y || Base.isequal(x, y) || return Base.isless(x, y)
        end
        return false
    end
    order .= Base.sortperm(1:size(keys, 2); lt = precedes, rev = descending) .- 1
end

# @helper threaded in_tasks combine_totals
"Runs `work` on parts of a range, on several threads `when` that pays, and combines what it gives with `total`."
@inline function threaded(work, range, op = nothing, total = nothing; when = true, uneven = false)
    tasks = min(length(range), Threads.nthreads() * (uneven ? 8 : 1))
    when && tasks > 1 && Threads.nthreads() > 1 || return combine_totals(op, total, work(range))
    for part in in_tasks(work, range, tasks)
        total = combine_totals(op, total, part::Base.typeof(total))
    end
    return total
end

combine_totals(op, a, b) = op(a, b)
combine_totals(ops::Tuple, a, b) = Base.map(combine_totals, ops, a, b)
combine_totals(::Nothing, a, b) = nothing

@noinline function in_tasks(@nospecialize(work), range, tasks)
    edge(k) = range[1] + length(range) * k ÷ tasks
    started = [Threads.@spawn(try work(edge(k - 1):edge(k)-1) catch failure; failure end) for k in 1:tasks]
    parts = Any[Base.fetch(task) for task in started]
    Base.foreach(part -> part isa Base.Exception && Base.throw(part), parts)
    return parts
end

# @helper show_rows
"Prints a row to a line."
function show_rows(x)
    x isa AbstractArray || return show_rows([x])
    rows = Base.permutedims(x, Base.ndims(x):-1:1)
    for row in Base.CartesianIndices(size(rows)[2:end])
        items = rows[:, row]
        Base.println(items isa Vector{Char} ? Base.join(items) : Base.join(1 .* items, " "))
    end
end

# @helper parse_argument
"Reads a scalar, a vector's elements, or a larger array's extents and then its rows."
function parse_argument(T, rank, text)
    words = Base.split(text)
    dims = rank > 1 ? Base.parse.(Int, Base.splice!(words, 1:rank)) : Int[]
    items = T == Char ? Base.collect(text) : T[Base.parse(T, word) for word in words]
    rank == 0 && return Base.only(items)
    return rank == 1 ? items : Base.permutedims(reshape(items, Base.reverse(dims)...), rank:-1:1)
end

# @helper Harness
# Speaks the protocol of Rosetta's harness, whose arrays are in row-major order.
module Harness

const NAMES = Dict(Bool => "bool", UInt8 => "  u8", Int32 => " i32", Int => " i64", Float32 => " f32", Float64 => " f64", Char => " u32")
const QUIET = Ref(false)

flipped(array) = ndims(array) < 2 ? array : permutedims(array, ndims(array):-1:1)

function get(@nospecialize(T))
    rank = read(stdin, 7)[3]
    shape = Int[read(stdin, Int) for _ in 1:rank]
    stored = read!(stdin, Array{T == Char ? UInt32 : T}(undef, reverse(shape)...))
    array = flipped(T == Char ? map(Char, stored) : stored)
    return rank == 0 ? array[] : array
end

@noinline function put(@nospecialize(values...))
    QUIET[] && return
    for value in values
        items = value isa AbstractArray ? flipped(convert(Array, value)) : [value]
        shape = value isa AbstractArray ? collect(size(value)) : Int[]
        write(stdout, UInt8['b', 2, length(shape)], NAMES[eltype(items)])
        write(stdout, shape)
        write(stdout, eltype(items) == Char ? map(UInt32, items) : items)
    end
end

function run(@nospecialize(program), types, count, prints)
    inputs = Any[get(T) for T in types]
    runs = isempty(ARGS) ? 0 : parse(Int, ARGS[2])
    times, results = Float64[], nothing
    for left in runs:-1:0
        QUIET[] = left > 0
        results = nothing
        runs > 0 && GC.gc()
        start = time_ns()
        try
            results = Base.invokelatest(program, inputs...)
        catch failure
            flush(stdout)
            println(stderr, failure isa ErrorException ? failure.msg : sprint(showerror, failure))
            exit(1)
        end
        push!(times, (time_ns() - start) / 1e3)
    end
    runs > 0 && write(ARGS[4], join(times[2:end], "\n"), "\n")
    prints && put(-1)
    count == 1 ? put(results) : count > 1 && put(results...)
end

end
