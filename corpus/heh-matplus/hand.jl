# A weighted total of the sum of two n by n matrices of integers.
include("../common/bench.jl")

function work(n)
    left = [(7i + 3j) % 101 for i in 0:n-1, j in 0:n-1]
    right = [(5i + 11j) % 103 for i in 0:n-1, j in 0:n-1]
    sum((left + right) .* ((0:n-1) .% 7 .+ 1))
end

bench(work)
