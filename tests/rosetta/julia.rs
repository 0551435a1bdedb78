//! What the Julia target promises beyond the right values.

use rosetta_bench::toolchain::find;

use crate::support::{Ran, Sandbox, in_repository, is_installed, skipped};

const SOURCE: &str = "⍝@ entry corner: f64[m,n]\n⍝@ entry times: f64[m,k], f64[k,n]\n⍝@ entry settle: f64[m,n]\n\
    corner←{⍵[1;2]}\ntimes←+.×\nsettle←{s←{0.5×⍵+1⊖⍵}⍣3⊢⍵ ⋄ (+/,s)(⌈/,s×s)((,s>2)/,s)}\n\
    ⍝@ entry grow: f64[n]\n⍝@ entry shrink: f64[n]\ngrow←*\nshrink←⍟\n";

const CALLER: &str = r#"
using Test
include("kernel.jl")
A = [1.0 2 3; 4 5 6]
@test @inferred(corner(A)) == A[1, 2]
@test corner(A') == A[2, 1]
@test @inferred(times(A, A')) == A * A'
@test @inferred(settle(A)) == (21.0, 20.25, [2.5, 3.5, 4.5, 2.5, 3.5, 4.5])
@test A == [1 2 3; 4 5 6]
@test !occursin("Box", string(code_lowered(settle)))
@test_throws ErrorException times(A, A)

ulps(got, exact) = maximum(@. abs(got - exact) / eps(Float64(exact)))
x = [range(-745, 709, length = 5000); range(-1, 1, length = 1000)]
@test ulps(grow(x), exp.(big.(x))) < 1.5
@test ulps(shrink(exp.(x)), log.(big.(exp.(x)))) < 1.5
@test isequal(grow([0, -Inf, Inf, NaN, 710, -746]), [1, 0, Inf, NaN, Inf, 0])
@test isequal(shrink([1, 0, -1, Inf, NaN]), [0, -Inf, NaN, Inf, NaN])
"#;

#[test]
fn functions_are_type_stable_and_see_arrays_as_their_caller_does() {
    let sandbox = Sandbox::new();
    sandbox.write("kernel.apl", SOURCE);
    sandbox.write("caller.jl", CALLER);
    sandbox.run("translate kernel.apl --to julia -o kernel.jl").succeeds();
    for idiom in ["mul!(totals, left, right)", "simd_exp(right[i])", "simd_log(right[i])"] {
        assert!(sandbox.read("kernel.jl").contains(idiom), "{idiom} in\n{}", sandbox.read("kernel.jl"));
    }
    let Some(julia) = find("julia") else { return skipped("calls from Julia: there is no julia") };
    let mut command = std::process::Command::new(julia);
    Ran::from(command.args(["--startup-file=no", "-O0"]).arg(sandbox.path("caller.jl")).output().unwrap())
        .succeeds();
}

#[test]
fn reversing_the_axes_keeps_every_order_that_matters() {
    if find("julia").is_none() {
        return skipped("matrices on Julia: there is no julia");
    }
    let out = in_repository("cases tests/cases/matrices.jsonl --on julia --checks bounds").succeeds();
    assert!(out.ends_with(" pass\n"), "\n{out}");
}

#[test]
fn a_stencil_reads_nothing_beyond_its_edges() {
    // A read just outside an array faults only if the array is large enough to have pages of its own.
    if is_installed("julia") {
        let out = in_repository("compare corpus/sobel --size full --checks bounds --on julia").succeeds();
        assert!(out.contains("1 ok"), "\n{out}");
    }
}
