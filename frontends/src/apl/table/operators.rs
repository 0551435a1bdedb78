//! The operators.

use super::Action::{Slash, Special};
use super::{Lowerer, Primitive, refused, row};
use crate::arrays::End::{First, Last};

#[rustfmt::skip]
pub const ROWS: &[Primitive] = &[
    row("f / Y", "reduce", "Puts f between the items along the last axis.", ("-/1 2 3", "2"), Slash(Last, Lowerer::reduce)),
    row("f ⌿ Y", "reduce first", "Puts f between the major cells.", ("+⌿2 2⍴⍳4", "4 6"), Slash(First, Lowerer::reduce)),
    row("X f / Y", "n-wise reduce", "Reduces each window of X items along the last axis.",
        ("2+/1 2 3", "3 5"), Slash(Last, Lowerer::windows)),
    row("X f ⌿ Y", "n-wise reduce first", "Reduces each window of X major cells.",
        ("¯2-⌿2 2⍴⍳4", "1 2⍴2"), Slash(First, Lowerer::windows)),
    row("f \\ Y", "scan", "Reduces each prefix along the last axis.", ("+\\1 2 3", "1 3 6"), Slash(Last, Lowerer::scan)),
    row("f ⍀ Y", "scan first", "Reduces each prefix along the first axis.", ("+⍀2 2⍴⍳4", "2 2⍴1 2 4 6"), Slash(First, Lowerer::scan)),
    row("[X] f ¨ Y", "each", "Applies f to each item, or to each pair of items.",
        ("≢¨'ab' 'cde'", "2 3"), Special(Lowerer::each)).of_any_rank(),
    row("X ∘. f Y", "outer product", "Applies f to every pair of an item of X and an item of Y.",
        ("1 2∘.×3 4", "2 2⍴3 4 6 8"), Special(Lowerer::outer)).of_any_rank(),
    row("X f . g Y", "inner product", "Reduces by f what g makes of each row of X and each column of Y.",
        ("1 2+.×3 4", "11"), Special(Lowerer::inner)),
    row("[X] f ⍨ Y", "commute", "Swaps the arguments, or uses Y for both.", ("1-⍨5", "4"), Special(Lowerer::commute)).of_any_rank(),
    row("[X] A ⍨ Y", "constant", "Gives A, whatever the arguments.", ("7⍨1 2", "7"), Special(Lowerer::constant)).of_any_rank(),
    row("[X] f ∘ g Y", "beside", "Applies g to Y, and then f.", ("1+∘÷4", "1.25"), Special(Lowerer::beside)).of_any_rank(),
    row("A ∘ f Y", "bind left", "Gives f the left argument A.", ("2∘*3", "8"), Special(Lowerer::bind_left)).of_any_rank(),
    row("f ∘ A Y", "bind right", "Gives f the right argument A.", ("(*∘2)3", "9"), Special(Lowerer::bind_right)).of_any_rank(),
    row("[X] f ⍛ g Y", "behind", "Applies f to the left argument, and then g.", ("2-⍛+5", "3"), Special(Lowerer::behind)).of_any_rank(),
    row("[X] f ⍤ g Y", "atop", "Applies g to the arguments, and then f.", ("2|⍤-5", "3"), Special(Lowerer::atop)).of_any_rank(),
    row("[X] f ⍥ g Y", "over", "Applies g to each argument, and then f.", ("'ab'+⍥≢'cde'", "5"), Special(Lowerer::over)).of_any_rank(),
    row("[X] f ⍤ A Y", "rank", "Applies f to each cell of rank A.", ("(+/⍤1)2 2⍴⍳4", "3 7"), Special(Lowerer::rank)),
    row("[X] f ⍣ A Y", "power", "Applies f A times; a negative constant applies the inverse of a simple f.",
        ("2(×⍣3)1", "8"), Special(Lowerer::power)).of_any_rank(),
    row("[X] f ⍣ g Y", "power until", "Applies f until g holds of the new value and the old.",
        ("{⍵×2}⍣{⍺>9}1", "16"), Special(Lowerer::power_until)).of_any_rank(),
    row("f ⌺ A Y", "stencil", "Applies f to the window of size A around each item.", ("({+/⍵}⌺3)1 2 3", "3 6 5"), Special(Lowerer::stencil)),
    row("[X] f ⌸ Y", "key", "Applies f to each distinct key and the cells that have it.",
        ("'aba'{+/⍵}⌸1 2 3", "4 2"), Special(Lowerer::key)),
    row("[X] h @ h Y", "at", "Replaces the items that the right operand selects with what the left gives.",
        ("(0@2)1 2 3", "1 0 3"), Special(Lowerer::at)),
    refused("[X] f & Y", "spawn", "Runs f in another thread.", "use ¨: maps run in parallel where the target can"),
    refused("[X] f ⍠ A Y", "variant", "Gives f an option.", "assign ⎕IO or ⎕CT inside a dfn"),
    refused("[X] A ⌶ Y", "I-beam", "Calls a service of Dyalog's interpreter.", "leave it out"),
];
